//! Rows of text in columns.

/// A longer cell pushes its own row out, rather than every row.
const MAX_WIDTH: usize = 48;

pub(super) fn print<const N: usize>(rows: &[[String; N]]) -> std::io::Result<()> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let lengths = rows.iter().map(|row| row[column].chars().count());
        lengths.max().unwrap_or(0).min(MAX_WIDTH)
    });
    let mut text = String::new();
    for row in rows {
        let cells = std::iter::zip(row, widths).map(|(cell, width)| format!("{cell:width$}  "));
        text += cells.collect::<String>().trim_end();
        text.push('\n');
    }
    crate::print(text.as_bytes())
}
