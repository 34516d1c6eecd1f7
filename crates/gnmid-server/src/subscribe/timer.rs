//! The timers of a STREAM subscription: samples, heartbeats and polls.

use std::time::Duration;

use tokio::time::Instant;

use super::plan::{Plan, Timing};
use gnmid_device::Subset;

/// How often ON_CHANGE looks at state that the backend does not announce, such as counters.
const ON_CHANGE_POLL_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Timer {
    due: Instant,
    period: Duration,
    entry: usize,
    action: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    SendAll,
    SendChanges,
    /// Only refresh; what changes arrives as a commit.
    Poll,
}

/// A timer that has fired.
#[derive(Clone, Copy)]
pub(crate) struct Tick {
    pub(crate) at: Instant,
    pub(crate) entry: usize,
    pub(crate) action: Action,
    /// How many ticks before it passed unserved. A slow reader gets fewer samples, never a burst.
    pub(crate) missed: u32,
}

pub(crate) struct Timers(Vec<Timer>);

impl Timers {
    pub(super) fn new(plan: &Plan) -> Self {
        Self::of(plan.entries.iter().map(|entry| {
            (
                entry.timing,
                entry.feed.epoch,
                entry.part == Subset::All && !entry.feed.polled.is_empty(),
            )
        }))
    }

    /// For entries with a timing, a moment that samples count from, and perhaps state to poll.
    pub(crate) fn of(entries: impl Iterator<Item = (Timing, Instant, bool)>) -> Self {
        let mut timers = Vec::new();
        let now = Instant::now();
        for (index, (timing, epoch, is_polled)) in entries.enumerate() {
            let mut add = |start: Instant, period, action| {
                timers.push(Timer { due: start + period, period, entry: index, action })
            };
            if let Some(period) = timing.heartbeat {
                add(now, period, Action::SendAll);
            }
            match timing.sample {
                Some(period) if timing.suppress_redundant => {
                    add(epoch, period, Action::SendChanges)
                }
                Some(period) => add(epoch, period, Action::SendAll),
                None if is_polled => {
                    add(epoch, ON_CHANGE_POLL_INTERVAL, Action::Poll);
                }
                None => {}
            }
        }
        Self(timers)
    }

    pub(crate) fn next_due(&self) -> Option<Instant> {
        self.0.iter().map(|timer| timer.due).min()
    }

    /// The ticks that are due, one an entry. Their timers move to the first tick still to come.
    pub(crate) fn fire(&mut self) -> Vec<Tick> {
        let now = Instant::now();
        let ticks = self.0.iter_mut().filter(|timer| timer.due <= now).map(|timer| {
            let (late, period) = ((now - timer.due).as_nanos(), timer.period.as_nanos());
            let at = now - Duration::from_nanos((late % period) as u64);
            timer.due = at + timer.period;
            Tick {
                at,
                entry: timer.entry,
                action: timer.action,
                missed: (late / period).try_into().unwrap_or(u32::MAX),
            }
        });
        let mut ticks: Vec<_> = ticks.collect();
        // A heartbeat makes a sample of the same moment needless.
        ticks.dedup_by_key(|tick| tick.entry);
        ticks
    }
}
