//! Totals that calls take shares of, without a lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;

use super::{Exceeded, Limit, Limits};

/// A call up to this size may use the last eighth of the memory, so large ones cannot shut it out.
const SMALL_CALL_BYTES: usize = 64 << 10;

/// How much of something is in use. Its clones share the total.
#[derive(Clone, Debug, Default)]
pub(crate) struct Count(Arc<AtomicUsize>);

/// A part of a [`Count`], given back when dropped.
#[derive(Debug)]
pub(crate) struct Share {
    count: Count,
    amount: usize,
}

impl Count {
    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Takes what is in use already, so that refusing it would save nothing.
    pub(crate) fn force(&self, amount: usize) -> Share {
        self.0.fetch_add(amount, Relaxed);
        Share { count: self.clone(), amount }
    }

    /// Takes one, unless there are `most` already.
    pub(crate) fn admit(&self, limit: Limit, most: usize) -> Result<Share, Exceeded> {
        let mut share = Share { count: self.clone(), amount: 0 };
        share.grow(1, most).then_some(share).ok_or(Exceeded(limit, most))
    }
}

impl Share {
    fn grow(&mut self, amount: usize, most: usize) -> bool {
        let add = |total: usize| total.checked_add(amount).filter(|&total| total <= most);
        let fits = self.count.0.fetch_update(Relaxed, Relaxed, add).is_ok();
        self.amount += if fits { amount } else { 0 };
        fits
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.count.0.fetch_sub(self.amount, Relaxed);
    }
}

/// The memory that all calls under way may take together.
#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) used: Count,
    most: usize,
}

/// One call's part of the memory that all calls may take. Dropping it gives that back.
#[derive(Debug)]
pub struct Lease {
    share: Share,
    most: usize,
}

impl Memory {
    pub(crate) fn new(limits: &Limits) -> Self {
        Self { used: Count::default(), most: limits.call_memory }
    }

    pub(crate) fn lease(&self) -> Lease {
        Lease { share: Share { count: self.used.clone(), amount: 0 }, most: self.most }
    }
}

impl Lease {
    /// Refuses rather than waits: a call that waited would fill its connection's window, and so
    /// hold up the calls that it waits for.
    pub fn grow(&mut self, bytes: usize) -> Result<(), Exceeded> {
        let is_small = self.share.amount.saturating_add(bytes) <= SMALL_CALL_BYTES;
        let room = if is_small { self.most } else { self.most - self.most / 8 };
        self.share.grow(bytes, room).then_some(()).ok_or(Exceeded(Limit::CallMemory, self.most))
    }
}

/// The size of a reply that is being made.
pub struct ReplySize {
    lease: Lease,
    most: usize,
    largest: usize,
}

impl ReplySize {
    pub(crate) fn new(lease: Lease, limits: &Limits) -> Self {
        Self { lease, most: limits.reply_size, largest: 0 }
    }

    pub(crate) fn add(&mut self, bytes: usize) -> Result<(), Exceeded> {
        Limit::ReplySize.check(self.lease.share.amount.saturating_add(bytes), self.most)?;
        self.lease.grow(bytes)
    }

    /// Adds one feed's part of a subscription's round. The largest part is free, so that a tree of
    /// any size can be read.
    pub fn add_feed(&mut self, notifications: &[Bytes]) -> Result<(), Exceeded> {
        let bytes = notifications.iter().map(Bytes::len).sum::<usize>();
        let smaller = bytes.min(self.largest);
        self.largest = bytes.max(self.largest);
        self.add(smaller)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_calls_leave_room_for_small_ones_and_give_back_theirs() {
        let memory = Memory::new(&Limits { call_memory: 8 << 20, ..Limits::default() });
        let mut large = memory.lease();
        large.grow(7 << 20).unwrap();
        assert_eq!(large.grow(1), Err(Exceeded(Limit::CallMemory, 8 << 20)));
        assert!(memory.lease().grow(SMALL_CALL_BYTES + 1).is_err());
        assert!(memory.lease().grow(usize::MAX).is_err());
        memory.lease().grow(SMALL_CALL_BYTES).unwrap();
        drop(large);
        assert_eq!(memory.used.get(), 0);
    }
}
