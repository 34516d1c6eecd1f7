//! Rows of text in columns.

use std::io::{self, BufWriter, Write};

/// A longer cell pushes its own row out, rather than every row.
const MAX_WIDTH: usize = 48;

pub(super) fn print<const N: usize>(out: impl Write, rows: &[[String; N]]) -> io::Result<()> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let lengths = rows.iter().map(|row| row[column].chars().count());
        lengths.max().unwrap_or(0).min(MAX_WIDTH)
    });
    let mut out = BufWriter::new(out);
    for row in rows {
        let cells = std::iter::zip(row, widths).map(|(cell, width)| format!("{cell:width$}  "));
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    out.flush()
}
