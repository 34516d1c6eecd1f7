//! Reading a file without changing it, though redb writes to whatever it opens.
//!
//! No checksum covers the start of redb's header, so that is checked here.

use std::fs::File;
use std::os::unix::fs::FileExt;

use redb::StorageBackend;

use super::StorageErrorKind;
use super::database::{Database, Meta, catch_panics};
use super::error::Result;
use super::overlay::Overlay;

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

/// The database in `file`, if every page in use matches its checksum.
pub(super) fn open(file: &File) -> Result<(Database, Meta)> {
    let header = checked_header(file)?;
    let read_slot = |slot: u8| {
        let overlay = Overlay::new(file.try_clone()?)?;
        // Only recovery checks the slot's own checksum.
        overlay.write(FLAGS_AT as u64, &[slot | NEEDS_RECOVERY | TWO_PHASE])?;
        catch_panics(|| {
            let mut database = Database::open(overlay)?;
            database.verify()?;
            let meta = database.meta()?;
            Ok((database, meta))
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
        StorageErrorKind::Io(error) if error.raw_os_error().is_none() => {
            StorageErrorKind::damaged(error)
        }
        other => other,
    })
}

fn checked_header(file: &File) -> Result<[u8; HEADER_BYTES]> {
    let length = file.metadata()?.len();
    let cut_short = || StorageErrorKind::Damaged(format!("it is cut short at {length} bytes"));
    let mut header = [0; HEADER_BYTES];
    match file.read_exact_at(&mut header, 0) {
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => return Err(cut_short()),
        read => read?,
    }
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
    if length / PAGE_BYTES <= pages.saturating_add(last_pages) {
        return Err(cut_short());
    }
    Ok(header)
}

fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}
