//! A file as redb's backend, with every write kept in memory.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, MutexGuard, PoisonError};

const PAGE_BYTES: u64 = 4096;

#[derive(Debug)]
pub(super) struct Overlay(Mutex<State>);

#[derive(Debug)]
struct State {
    file: Base,
    length: u64,
    /// The pages that were written to, by their offsets.
    pages: BTreeMap<u64, Vec<u8>>,
}

#[derive(Debug)]
struct Base {
    file: File,
    /// Beyond this the file is cut off, and reads as zeros.
    length: u64,
}

impl Overlay {
    pub(super) fn new(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self(Mutex::new(State { file: Base { file, length }, length, pages: BTreeMap::new() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// A damaged page may ask for any range, so that is checked before anything is allocated.
    fn end_of(&self, at: u64, len: usize) -> io::Result<u64> {
        let end = at.checked_add(len as u64).filter(|&end| end <= self.length);
        end.ok_or_else(|| io::Error::other("a page lies beyond its end"))
    }
}

impl Base {
    fn read(&self, at: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        let present = self.length.saturating_sub(at).min(len as u64) as usize;
        self.file.read_exact_at(&mut bytes[..present], at)?;
        Ok(bytes)
    }
}

/// Copies what overlaps between two runs of bytes, each of which starts at an offset.
fn copy_overlap(from: &[u8], from_at: u64, to: &mut [u8], to_at: u64) {
    let start = from_at.max(to_at);
    let from = &from[(start - from_at) as usize..];
    let to = &mut to[(start - to_at) as usize..];
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
}

impl redb::StorageBackend for Overlay {
    fn len(&self) -> io::Result<u64> {
        Ok(self.state().length)
    }

    fn read(&self, at: u64, len: usize) -> io::Result<Vec<u8>> {
        let state = self.state();
        let end = state.end_of(at, len)?;
        let mut bytes = state.file.read(at, len)?;
        for (&start, page) in state.pages.range(at - at % PAGE_BYTES..end) {
            copy_overlap(page, start, &mut bytes, at);
        }
        Ok(bytes)
    }

    fn write(&self, at: u64, data: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        let end = state.end_of(at, data.len())?;
        for start in (at - at % PAGE_BYTES..end).step_by(PAGE_BYTES as usize) {
            let page = match state.pages.entry(start) {
                Entry::Occupied(page) => page.into_mut(),
                Entry::Vacant(page) => page.insert(state.file.read(start, PAGE_BYTES as usize)?),
            };
            copy_overlap(data, at, page, start);
        }
        Ok(())
    }

    /// redb's lengths are whole pages.
    fn set_len(&self, length: u64) -> io::Result<()> {
        let mut state = self.state();
        state.length = length;
        state.file.length = state.file.length.min(length);
        state.pages.retain(|&start, _| start < length);
        Ok(())
    }

    fn sync_data(&self, _: bool) -> io::Result<()> {
        Ok(())
    }
}
