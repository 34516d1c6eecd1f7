//! Reading a file through a copy in memory, since redb writes to whatever it opens.
//!
//! No checksum covers the start of redb's header, so that is checked here.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::StorageErrorKind;
use super::database::{Contents, Database, catch_panics};
use super::error::Result;

const MAGIC: &[u8] = b"redb\x1a\n\xa9\r\n";
const HEADER_BYTES: usize = 320;
const PAGE_BYTES: u64 = 4096;
const REGION_PAGES: u64 = 1 << 20;

const FLAGS_AT: usize = 9;
const SECOND_SLOT_IS_CURRENT: u8 = 1;
const NEEDS_RECOVERY: u8 = 2;
const TWO_PHASE: u8 = 4;
const LAYOUT_AT: [usize; 5] = [12, 16, 20, 24, 28];
/// Each of the two slots describes a commit.
const COMMIT_NUMBER_AT: [usize; 2] = [168, 296];

/// What a file with these bytes holds, if every page in use matches its checksum.
pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let header = checked_header(bytes)?;
    let read_slot = |slot: u8| {
        let mut copy = bytes.to_vec();
        // Only recovery checks the slot's own checksum.
        copy[FLAGS_AT] = slot | NEEDS_RECOVERY | TWO_PHASE;
        catch_panics(|| {
            let mut database = Database::open(Image(Mutex::new(copy)))?;
            database.verify()?;
            database.read()
        })
    };
    let current = header[FLAGS_AT] & SECOND_SLOT_IS_CURRENT;
    let [first, second] = COMMIT_NUMBER_AT.map(|at| number(&header[at..at + 8]));
    // They differ after a crash inside a commit, when either will do, and after damage to the
    // flag, when the current one would silently lack the last Set.
    let newest = u8::from(second > first);
    let mut contents = read_slot(newest);
    if contents.is_err() && newest != current {
        contents = read_slot(current);
    }
    contents.map_err(|kind| match kind {
        StorageErrorKind::Io(error) => StorageErrorKind::damaged(error),
        other => other,
    })
}

fn checked_header(bytes: &[u8]) -> Result<&[u8; HEADER_BYTES]> {
    let cut_short =
        || StorageErrorKind::Damaged(format!("it is cut short at {} bytes", bytes.len()));
    let header = bytes.first_chunk::<HEADER_BYTES>().ok_or_else(cut_short)?;
    let [page_bytes, region_header, region_pages, full_regions, last_region] =
        LAYOUT_AT.map(|at| number(&header[at..at + 4]));
    let flags = header[FLAGS_AT] & !(SECOND_SLOT_IS_CURRENT | NEEDS_RECOVERY);
    if !header.starts_with(MAGIC)
        || (flags, page_bytes, region_pages) != (TWO_PHASE, PAGE_BYTES, REGION_PAGES)
    {
        return Err(StorageErrorKind::damaged("its header is not one that gnmid writes"));
    }
    let last_pages = if last_region > 0 { region_header + last_region } else { 0 };
    let pages = full_regions.saturating_mul(region_header + REGION_PAGES);
    if bytes.len() as u64 / PAGE_BYTES <= pages.saturating_add(last_pages) {
        return Err(cut_short());
    }
    Ok(header)
}

fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Unlike redb's own backend in memory, it checks a read's range before allocating for it.
#[derive(Debug)]
struct Image(Mutex<Vec<u8>>);

impl Image {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with_part<T>(
        &self,
        at: u64,
        len: usize,
        use_it: impl FnOnce(&mut [u8]) -> T,
    ) -> io::Result<T> {
        let mut bytes = self.bytes();
        let part = usize::try_from(at).ok().and_then(|at| bytes.get_mut(at..)?.get_mut(..len));
        part.map(use_it).ok_or_else(|| io::Error::other("a page lies beyond its end"))
    }
}

impl redb::StorageBackend for Image {
    fn len(&self) -> io::Result<u64> {
        Ok(self.bytes().len() as u64)
    }

    fn read(&self, at: u64, len: usize) -> io::Result<Vec<u8>> {
        self.with_part(at, len, |part| part.to_vec())
    }

    fn write(&self, at: u64, data: &[u8]) -> io::Result<()> {
        self.with_part(at, data.len(), |part| part.copy_from_slice(data))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.bytes().resize(usize::try_from(len).map_err(io::Error::other)?, 0);
        Ok(())
    }

    fn sync_data(&self, _: bool) -> io::Result<()> {
        Ok(())
    }
}
