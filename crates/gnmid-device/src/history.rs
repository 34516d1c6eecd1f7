//! The snapshots that a device keeps of its past.
//!
//! Snapshots share structure, so each is charged only for what the next one does not share. There
//! is no timer: what is too old is dropped at the next commit or reading.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::snapshot::{Cause, Snapshot};

/// Nanoseconds. Polls closer together than this are thinned out, or one fast sampler would push
/// everything else out of memory.
const POLL_SPACING: i64 = 1_000_000_000;
/// The time of a snapshot whose data has always been there.
const BEGINNING: i64 = i64::MIN;

/// How much of its past a device keeps. With either at zero it keeps none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HistoryLimits {
    /// How far back.
    pub time: Duration,
    /// About how many bytes, beyond the current tree.
    pub bytes: usize,
    /// Whether `bytes` is one device's part of a total, which leaves no room for an unpaid snapshot.
    is_share: bool,
}

impl Default for HistoryLimits {
    fn default() -> Self {
        Self { time: Duration::from_secs(3600), bytes: 16 << 20, is_share: false }
    }
}

impl HistoryLimits {
    /// What each of so many devices gets.
    pub(crate) fn shared_by(self, devices: usize) -> Self {
        Self { bytes: self.bytes.div_ceil(devices.max(1)), is_share: devices > 1, ..self }
    }
}

/// Why a snapshot of the past is not to be had.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say what each is")]
pub enum HistoryError {
    #[error("history: this target keeps none")]
    NotKept,
    #[error("history: {time} is before {oldest}, the oldest time that is kept")]
    TooOld { time: i64, oldest: i64 },
    #[error("history: what followed {0} was dropped before it could be sent")]
    Dropped(i64),
}

/// The snapshots that a device keeps.
pub struct History {
    limits: HistoryLimits,
    /// Oldest first, each with its cost.
    older: VecDeque<(Arc<Snapshot>, usize)>,
    bytes: usize,
    /// The last of `older` is not charged until this one is sure to stay.
    newest: Arc<Snapshot>,
    is_newest_a_poll: bool,
    /// The version of the last snapshot that was dropped for age or room.
    dropped: u64,
}

impl History {
    pub(crate) fn new(limits: HistoryLimits, first: &Snapshot) -> Option<Self> {
        (!limits.time.is_zero() && limits.bytes > 0).then(|| Self {
            limits,
            older: VecDeque::new(),
            bytes: 0,
            newest: for_keeping(first),
            is_newest_a_poll: false,
            dropped: 0,
        })
    }

    /// One that reaches back to any time, at which it shows `first`.
    pub(crate) fn from_the_beginning(first: &Snapshot) -> Option<Self> {
        let limits = HistoryLimits { time: Duration::MAX, ..HistoryLimits::default() };
        Self::new(limits, &Snapshot { time: BEGINNING, ..first.clone() })
    }

    pub(crate) fn record(&mut self, snapshot: &Snapshot, cause: &Cause) {
        let is_poll = matches!(cause, Cause::Poll);
        let is_soon =
            |(kept, _): &(Arc<Snapshot>, _)| snapshot.time.saturating_sub(kept.time) < POLL_SPACING;
        if !(is_poll && self.is_newest_a_poll && self.older.back().is_some_and(is_soon)) {
            self.charge();
            self.older.push_back((self.newest.clone(), 0));
        }
        self.newest = for_keeping(snapshot);
        self.is_newest_a_poll = is_poll;
        if !is_poll || self.limits.is_share {
            self.charge();
        }
        self.prune(snapshot.time);
    }

    /// The snapshot that was current at `time`. With `is_inclusive` false, a commit at that very
    /// moment has not happened yet.
    pub fn at(
        &mut self,
        time: i64,
        is_inclusive: bool,
        now: i64,
    ) -> Result<Arc<Snapshot>, HistoryError> {
        self.prune(now);
        let oldest = self.get(0).time.max(self.horizon(now));
        if time < oldest {
            return Err(HistoryError::TooOld { time, oldest });
        }
        let past = self.count(|kept| kept.time < time || (is_inclusive && kept.time == time));
        let snapshot = self.get(past.saturating_sub(1));
        if snapshot.time == BEGINNING {
            return Ok(Arc::new(Snapshot { time, ..Snapshot::clone(snapshot) }));
        }
        Ok(snapshot.clone())
    }

    /// The snapshot that follows `seen`, if there is one yet.
    pub fn after(&self, seen: &Snapshot) -> Result<Option<Arc<Snapshot>>, HistoryError> {
        if self.dropped > seen.version {
            return Err(HistoryError::Dropped(seen.time));
        }
        let next = self.get(self.count(|kept| kept.version <= seen.version));
        Ok((next.version > seen.version).then(|| next.clone()))
    }

    /// Counts from the oldest, and stops at the newest.
    fn get(&self, index: usize) -> &Arc<Snapshot> {
        self.older.get(index).map_or(&self.newest, |(kept, _)| kept)
    }

    fn count(&self, is_early: impl Fn(&Snapshot) -> bool) -> usize {
        self.older.partition_point(|(kept, _)| is_early(kept)) + usize::from(is_early(&self.newest))
    }

    fn charge(&mut self) {
        if let Some((kept, bytes @ 0)) = self.older.back_mut() {
            *bytes = 2 * size_of::<Snapshot>() + kept.tree.bytes_not_in(&self.newest.tree);
            self.bytes += *bytes;
        }
    }

    fn horizon(&self, now: i64) -> i64 {
        i64::try_from(self.limits.time.as_nanos())
            .map_or(BEGINNING, |time| now.saturating_sub(time))
    }

    /// A snapshot is too old once its successor is: until then it was current within the limit.
    fn prune(&mut self, now: i64) {
        while (self.bytes > self.limits.bytes || self.get(1).time < self.horizon(now))
            && let Some((kept, bytes)) = self.older.pop_front()
        {
            self.bytes -= bytes;
            self.dropped = kept.version;
        }
    }
}

fn for_keeping(snapshot: &Snapshot) -> Arc<Snapshot> {
    Arc::new(snapshot.with_tree(snapshot.tree.without_index()))
}
