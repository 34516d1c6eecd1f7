//! The table of blocks: reading it in order, and merging changes into it.

use std::iter::Peekable;

use redb::{ReadTransaction, ReadableTable, Table, TableDefinition, WriteTransaction};

use super::block::{self, Lines};
use super::error::Result;

/// A block's key, and the number of one part of its bytes.
type PartKey = (&'static str, u32);
type Bytes = &'static [u8];

pub(super) const BLOCKS: TableDefinition<PartKey, Bytes> = TableDefinition::new("blocks");

/// A block whose text outgrows the maximum is cut at the usual size, so both pieces have room to
/// grow. A record of the usual size or more is a block by itself.
const USUAL_TEXT: usize = 16 << 10;
const MAX_TEXT: usize = 24 << 10;
/// A smaller block takes in the next one, if that is below the usual size.
const MIN_TEXT: usize = 6 << 10;

const PAGE_BYTES: usize = 4096;
/// redb rounds a large row up to a power of two, so a block is stored in parts that just fit one.
const PART_BYTES: usize = 2 * PAGE_BYTES;
const ROW_OVERHEAD: usize = 32;

/// About how many bytes of pages a row takes. Those that share a page leave it half empty.
fn room(key: &str, part: &[u8]) -> u64 {
    let bytes = ROW_OVERHEAD + key.len() + part.len();
    (2 * bytes).min(bytes.next_multiple_of(PAGE_BYTES)) as u64
}

/// The room that all the blocks take.
pub(super) fn total_room(reader: &ReadTransaction) -> Result<u64> {
    let mut total = 0;
    for row in reader.open_table(BLOCKS)?.iter()? {
        let (key, part) = row?;
        total += room(key.value().0, part.value());
    }
    Ok(total)
}

/// Holds one block at a time.
pub(super) struct Reader {
    rows: Peekable<redb::Range<'static, PartKey, Bytes>>,
    lines: Lines,
}

impl Reader {
    pub(super) fn new(reader: &ReadTransaction) -> Result<Self> {
        let rows = reader.open_table(BLOCKS)?.range::<(&str, u32)>(..)?.peekable();
        Ok(Self { rows, lines: Lines::default() })
    }

    /// The next key and its record.
    pub(super) fn read(&mut self) -> Result<Option<(&str, &str)>> {
        self.lines.advance()?;
        if self.lines.current().is_none()
            && let Some((key, part)) = self.rows.next().transpose()?
        {
            let mut packed = part.value().to_vec();
            while let Some(row) =
                self.rows.next_if(|row| !matches!(row, Ok((key, _)) if key.value().1 == 0))
            {
                packed.extend(row?.1.value());
            }
            self.lines = Lines::unpack(key.value().0.to_owned(), &packed)?;
        }
        Ok(self.lines.current())
    }
}

/// The room of the blocks that a transaction wrote, and of those that it removed.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Turnover {
    pub(super) added: u64,
    pub(super) removed: u64,
}

/// Rewrites the blocks that changes fall into, one at a time.
pub(super) struct Writer<'a> {
    output: Output<'a>,
    /// What is left to copy of the block that was taken out of the table.
    taken: Lines,
    reach: Reach,
}

/// Which keys belong with the block that was taken.
enum Reach {
    None,
    /// Those before the next block, which has this key.
    Before(String),
    All,
}

impl<'a> Writer<'a> {
    pub(super) fn new(writer: &'a WriteTransaction) -> Result<Self> {
        let output = Output {
            table: writer.open_table(BLOCKS)?,
            turnover: Turnover::default(),
            text: String::new(),
            first_key: String::new(),
            last_key: String::new(),
            cut: None,
        };
        Ok(Self { output, taken: Lines::default(), reach: Reach::None })
    }

    /// Sets or removes a record. Keys must come in ascending order.
    pub(super) fn put(&mut self, key: &str, record: Option<&str>) -> Result<()> {
        while matches!(&self.reach, Reach::Before(next) if key >= next.as_str()) {
            self.leave_block()?;
        }
        if matches!(self.reach, Reach::None) {
            match self.block_for(key)? {
                Some(block) => self.take(block)?,
                None => self.reach = Reach::All,
            }
        }
        while let Some((old_key, old_record)) = self.taken.current().filter(|old| old.0 <= key) {
            if old_key != key {
                self.output.push(old_key, old_record)?;
            }
            self.taken.advance()?;
        }
        match record {
            Some(record) => self.output.push(key, record),
            None => Ok(()),
        }
    }

    pub(super) fn finish(mut self) -> Result<Turnover> {
        while !matches!(self.reach, Reach::None) {
            self.leave_block()?;
        }
        Ok(self.output.turnover)
    }

    /// The key of the last block that starts at or before `key`, or else of the first.
    fn block_for(&self, key: &str) -> Result<Option<String>> {
        let table = &self.output.table;
        let row = match table.range(..=(key, 0))?.next_back() {
            Some(row) => Some(row?),
            None => table.first()?,
        };
        Ok(row.map(|(key, _)| key.value().0.to_owned()))
    }

    fn take(&mut self, key: String) -> Result<()> {
        let Output { table, turnover, .. } = &mut self.output;
        let mut packed = Vec::new();
        for number in 0.. {
            let Some(part) = table.remove((key.as_str(), number))? else { break };
            turnover.removed += room(&key, part.value());
            packed.extend(part.value());
        }
        self.reach = match table.range((key.as_str(), 0)..)?.next().transpose()? {
            Some((next, _)) => Reach::Before(next.value().0.to_owned()),
            None => Reach::All,
        };
        self.taken = Lines::unpack(key, &packed)?;
        Ok(())
    }

    /// Copies the rest of the block. Then it writes that out, or takes the next block to fill it.
    fn leave_block(&mut self) -> Result<()> {
        while let Some((key, record)) = self.taken.current() {
            self.output.push(key, record)?;
            self.taken.advance()?;
        }
        match std::mem::replace(&mut self.reach, Reach::None) {
            Reach::Before(next) if self.output.should_absorb(&next)? => self.take(next),
            _ => self.output.flush(),
        }
    }
}

/// Gathers records into new blocks.
struct Output<'a> {
    table: Table<'a, PartKey, Bytes>,
    turnover: Turnover,
    text: String,
    first_key: String,
    last_key: String,
    /// The offset and key of the first line beyond the usual size.
    cut: Option<(usize, String)>,
}

impl Output<'_> {
    fn push(&mut self, key: &str, record: &str) -> Result<()> {
        let is_huge = record.len() >= USUAL_TEXT;
        if is_huge {
            self.flush()?;
        }
        if self.text.is_empty() {
            key.clone_into(&mut self.first_key);
            key.clone_into(&mut self.last_key);
        } else if self.text.len() >= USUAL_TEXT && self.cut.is_none() {
            self.cut = Some((self.text.len(), key.to_owned()));
        }
        block::push_line(&mut self.text, &self.last_key, key, record);
        key.clone_into(&mut self.last_key);
        if is_huge {
            self.flush()?;
        } else if let Some((offset, key)) = self.cut.take_if(|_| self.text.len() > MAX_TEXT) {
            self.write(offset)?;
            // The line at the cut stays right, since it shares as much with its own key.
            self.first_key = key;
        }
        Ok(())
    }

    fn should_absorb(&self, next: &str) -> Result<bool> {
        if self.text.is_empty() || self.text.len() >= MIN_TEXT {
            return Ok(false);
        }
        let Some(part) = self.table.get((next, 0))? else { return Ok(false) };
        Ok(block::text_length(part.value())? < USUAL_TEXT as u64)
    }

    fn flush(&mut self) -> Result<()> {
        self.cut = None;
        if self.text.is_empty() { Ok(()) } else { self.write(self.text.len()) }
    }

    /// Makes a block of the first `length` bytes of the text.
    fn write(&mut self, length: usize) -> Result<()> {
        let packed = block::pack(&self.text[..length])?;
        self.text.drain(..length);
        let key = self.first_key.as_str();
        let fixed = ROW_OVERHEAD + key.len();
        let row_bytes = (8 * fixed).next_power_of_two().max(PART_BYTES);
        for (number, part) in (0..).zip(packed.chunks(row_bytes - fixed)) {
            self.table.insert((key, number), part)?;
            self.turnover.added += room(key, part);
        }
        Ok(())
    }
}
