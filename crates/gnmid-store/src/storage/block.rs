//! A block: consecutive records as lines of text, deflated.
//!
//! A line is the number of bytes that its key shares with the one before, the rest of the key, and
//! the record, with tabs between them. Compact JSON has neither tabs nor line ends. The key before
//! the first line is the block's own, which is that of its first record.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use super::StorageErrorKind;
use super::error::Result;

/// The length of the text comes first, in so many bytes.
const LENGTH_BYTES: usize = 8;

pub(super) fn pack(text: &str) -> Result<Vec<u8>> {
    let length = (text.len() as u64).to_le_bytes();
    let mut encoder = DeflateEncoder::new(length.to_vec(), Compression::new(3));
    encoder.write_all(text.as_bytes())?;
    Ok(encoder.finish()?)
}

/// The length of the text in a block that starts with `packed`.
pub(super) fn text_length(packed: &[u8]) -> Result<u64> {
    let length = packed.first_chunk::<LENGTH_BYTES>().ok_or_else(malformed)?;
    Ok(u64::from_le_bytes(*length))
}

pub(super) fn push_line(text: &mut String, previous_key: &str, key: &str, record: &str) {
    let mut shared = shared_length(previous_key, key);
    while !key.is_char_boundary(shared) {
        shared -= 1;
    }
    text.extend([itoa::Buffer::new().format(shared), "\t", &key[shared..], "\t", record, "\n"]);
}

/// How many bytes both start with.
pub(super) fn shared_length(one: &str, other: &str) -> usize {
    const STRIDE: usize = 16;
    let (one, other) = (one.as_bytes(), other.as_bytes());
    let strides = std::iter::zip(one.chunks_exact(STRIDE), other.chunks_exact(STRIDE));
    let start = strides.take_while(|(one, other)| one == other).count() * STRIDE;
    let rest = std::iter::zip(&one[start..], &other[start..]);
    start + rest.take_while(|(one, other)| one == other).count()
}

/// A cursor over the records of a block.
#[derive(Default)]
pub(super) struct Lines {
    text: String,
    key: String,
    /// Where the current record is in `text`, unless they are used up.
    record: Option<std::ops::Range<usize>>,
}

impl Lines {
    pub(super) fn unpack(key: String, packed: &[u8]) -> Result<Self> {
        let length = text_length(packed)?;
        let mut text = String::new();
        let mut decoder = DeflateDecoder::new(&packed[LENGTH_BYTES..]).take(length);
        if decoder.read_to_string(&mut text).is_err() || text.len() as u64 != length {
            return Err(malformed());
        }
        let mut lines = Self { text, key, record: None };
        lines.read_line(0).ok_or_else(malformed)?;
        Ok(lines)
    }

    /// The key and the record at the cursor.
    pub(super) fn current(&self) -> Option<(&str, &str)> {
        Some((&self.key, &self.text[self.record.clone()?]))
    }

    pub(super) fn advance(&mut self) -> Result<()> {
        match self.record.take().map(|record| record.end + 1) {
            Some(start) if start < self.text.len() => self.read_line(start).ok_or_else(malformed),
            _ => Ok(()),
        }
    }

    fn read_line(&mut self, start: usize) -> Option<()> {
        let (line, _) = self.text[start..].split_once('\n')?;
        let (shared, rest) = line.split_once('\t')?;
        let (suffix, record) = rest.split_once('\t')?;
        let shared = shared.parse().ok().filter(|&shared| self.key.is_char_boundary(shared))?;
        self.key.truncate(shared);
        self.key.push_str(suffix);
        let end = start + line.len();
        self.record = Some(end - record.len()..end);
        Some(())
    }
}

fn malformed() -> StorageErrorKind {
    StorageErrorKind::damaged("a block of records is malformed")
}
