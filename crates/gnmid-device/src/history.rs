//! The snapshots that a device keeps of its past.
//!
//! Snapshots share structure, so each is charged only for what the next one does not share. There
//! is no timer: what is too old is dropped at the next commit or reading. Age is measured on
//! the monotonic clock, and each commit keeps the timestamp that it was given.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use crate::clock::{Moment, nanoseconds};
use crate::eras::{Era, Eras};
use crate::snapshot::{Cause, Snapshot};

/// Polls closer together than this are thinned out, or one fast sampler would push
/// everything else out of memory.
const POLL_SPACING: Duration = Duration::from_secs(1);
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
    older: VecDeque<(Kept, usize)>,
    bytes: usize,
    /// The last of `older` is not charged until this one is sure to stay.
    newest: Kept,
    is_newest_a_poll: bool,
    /// The version of the last snapshot that was dropped for age or room.
    dropped: u64,
    eras: Eras,
    /// The latest reading of the clock.
    now: Moment,
}

#[derive(Clone)]
struct Kept {
    snapshot: Arc<Snapshot>,
    era: u64,
}

/// How far a range of the past has been read.
#[derive(Clone)]
pub struct HistoryCursor {
    /// The latest snapshot that was read.
    pub seen: Arc<Snapshot>,
    /// The era in which the range starts.
    era: u64,
}

/// What comes next in a range of the past.
pub enum NextCommit {
    /// This commit.
    Found(Arc<Snapshot>),
    /// Nothing so far.
    NotYet,
    /// The range is over.
    End,
}

impl History {
    pub(crate) fn new(limits: HistoryLimits, first: &Snapshot) -> Option<Self> {
        (!limits.time.is_zero() && limits.bytes > 0).then(|| Self {
            limits,
            older: VecDeque::new(),
            bytes: 0,
            newest: Kept::new(first, 0),
            is_newest_a_poll: false,
            dropped: 0,
            eras: Eras::new(first.moment),
            now: first.moment,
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
            |(kept, _): &(Kept, _)| snapshot.moment.since(kept.snapshot.moment) < POLL_SPACING;
        if !(is_poll && self.is_newest_a_poll && self.older.back().is_some_and(is_soon)) {
            self.charge();
            self.older.push_back((self.newest.clone(), 0));
        }
        self.eras.observe(snapshot.moment);
        self.newest = Kept::new(snapshot, self.eras.present.number);
        self.is_newest_a_poll = is_poll;
        if !is_poll || self.limits.is_share {
            self.charge();
        }
        self.advance_to(snapshot.moment);
    }

    /// Drops what is too old by `now`. A snapshot is too old once its successor is: until then it
    /// was current within the limit.
    pub(crate) fn advance_to(&mut self, now: Moment) {
        self.now = now;
        self.eras.observe(now);
        let horizon = i64::try_from(self.limits.time.as_nanos())
            .map_or(BEGINNING, |time| nanoseconds(now.elapsed).saturating_sub(time));
        while (self.bytes > self.limits.bytes || self.get(1).elapsed() < horizon)
            && let Some((kept, bytes)) = self.older.pop_front()
        {
            self.bytes -= bytes;
            self.dropped = kept.snapshot.version;
        }
        self.eras.forget_before(self.get(0).elapsed().max(horizon));
    }

    /// Whether the clock has shown `time` within what is kept, even if it was set back since.
    pub fn has_shown(&self, time: i64) -> bool {
        self.eras.newest_first().any(|era| era.has(time))
    }

    /// The snapshot that was current at `time`. With `is_inclusive` false, a commit at that very
    /// moment has not happened yet.
    pub fn at(&self, time: i64, is_inclusive: bool) -> Result<HistoryCursor, HistoryError> {
        let era = self.era_of(time)?;
        let past = self.count(|kept| {
            kept.position() < (era, time) || (is_inclusive && kept.position() == (era, time))
        });
        let mut seen = self.get(past.saturating_sub(1)).snapshot.clone();
        if seen.time == BEGINNING {
            seen = Arc::new(Snapshot { time, ..Snapshot::clone(&seen) });
        }
        Ok(HistoryCursor { seen, era })
    }

    /// The commit of `range` that follows `cursor`.
    pub fn after(
        &self,
        cursor: &HistoryCursor,
        range: Range<i64>,
    ) -> Result<NextCommit, HistoryError> {
        let seen = &cursor.seen;
        if self.dropped > seen.version {
            return Err(HistoryError::Dropped(seen.time));
        }
        let next = self.get(self.count(|kept| kept.snapshot.version <= seen.version));
        let next = (next.snapshot.version > seen.version).then_some(next);
        // A range that was over when the clock was set back to before it does not open again.
        let now = self.now.timestamp();
        let has_end = |era: &Era| era.number >= cursor.era && era.has(range.end);
        let ended_in = self.eras.newest_first().find(|era| now < range.start && has_end(era));
        Ok(match next {
            Some(next) if ended_in.is_some_and(|era| next.era > era.number) => NextCommit::End,
            Some(next) if next.snapshot.time < range.end => {
                NextCommit::Found(next.snapshot.clone())
            }
            None if ended_in.is_none() && now < range.end => NextCommit::NotYet,
            _ => NextCommit::End,
        })
    }

    /// The era that `time` is meant in: that of a commit with this very timestamp, or else the
    /// last that showed it, or else the one whose end the clock jumped over it from.
    fn era_of(&self, time: i64) -> Result<u64, HistoryError> {
        let showing = || self.eras.newest_first().filter(|era| era.has(time));
        let has_commit = |era: &&Era| {
            let position = (era.number, time);
            self.get(self.count(|kept| kept.position() < position)).position() == position
        };
        let earlier = || self.eras.newest_first().find(|era| era.last_time() < time);
        let era = showing().find(has_commit).or_else(|| showing().next()).or_else(earlier);
        era.map(|era| era.number).ok_or_else(|| {
            let oldest = self.eras.newest_first().map(Era::first_time).min().unwrap_or(time);
            HistoryError::TooOld { time, oldest }
        })
    }

    /// Counts from the oldest, and stops at the newest.
    fn get(&self, index: usize) -> &Kept {
        self.older.get(index).map_or(&self.newest, |(kept, _)| kept)
    }

    fn count(&self, is_early: impl Fn(&Kept) -> bool) -> usize {
        self.older.partition_point(|(kept, _)| is_early(kept)) + usize::from(is_early(&self.newest))
    }

    fn charge(&mut self) {
        if let Some((kept, bytes @ 0)) = self.older.back_mut() {
            let unshared = kept.snapshot.tree.bytes_not_in(&self.newest.snapshot.tree);
            *bytes = 2 * size_of::<Snapshot>() + unshared;
            self.bytes += *bytes;
        }
    }
}

impl Kept {
    fn new(snapshot: &Snapshot, era: u64) -> Self {
        Self { snapshot: Arc::new(snapshot.with_tree(snapshot.tree.without_index())), era }
    }

    /// It rises from commit to commit, whatever the clock does.
    fn position(&self) -> (u64, i64) {
        (self.era, self.snapshot.time)
    }

    /// Nanoseconds from the clock's start to the commit.
    fn elapsed(&self) -> i64 {
        if self.snapshot.time == BEGINNING {
            return BEGINNING;
        }
        nanoseconds(self.snapshot.moment.elapsed)
    }
}
