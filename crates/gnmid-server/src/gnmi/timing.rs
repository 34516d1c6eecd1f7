//! When the feeds of a STREAM subscription send: on change, in samples and in heartbeats.

use std::time::Duration;

use gnmi_proto::gnmi::{Subscription, SubscriptionMode};
use tokio::time::Instant;

/// The shortest sample or heartbeat interval, and what a sample interval of 0 means.
const FASTEST: Duration = Duration::from_millis(10);
/// How often TARGET_DEFINED samples when the client gives no interval.
const TARGET_DEFINED_INTERVAL: Duration = Duration::from_secs(1);
/// How often ON_CHANGE looks at state that the backend does not announce, such as counters.
const ON_CHANGE_POLL_INTERVAL: Duration = Duration::from_secs(1);

/// When one feed sends.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Timing {
    /// The interval between samples. `None` sends on change.
    pub sample: Option<Duration>,
    /// Whether a sample leaves out what has not changed.
    pub suppress_redundant: bool,
    heartbeat: Option<Duration>,
}

/// When a subscription asks for its data. The default is on change.
#[derive(Clone, Copy, Default)]
pub struct Trigger {
    events: Timing,
    measurements: Timing,
    has_interval: bool,
    /// Whether it leaves the choice to the target.
    pub is_target_defined: bool,
}

/// What a source knows of how some of its data changes.
#[derive(Clone, Copy)]
pub enum Content {
    /// Now and then.
    Events,
    /// All the time.
    Measurements,
    /// Nothing.
    Unknown,
}

impl Trigger {
    pub(super) fn of(subscription: &Subscription) -> Result<Self, String> {
        let heartbeat = interval("heartbeat_interval", subscription.heartbeat_interval)?;
        let on_change = Timing { sample: None, suppress_redundant: false, heartbeat };
        let sampled = |default| {
            let sample =
                interval("sample_interval", subscription.sample_interval)?.unwrap_or(default);
            let suppress_redundant = subscription.suppress_redundant;
            // Unsuppressed samples are heartbeat enough, unless they come less often.
            let heartbeat = heartbeat.filter(|&heartbeat| suppress_redundant || heartbeat < sample);
            Ok::<_, String>(Timing { sample: Some(sample), suppress_redundant, heartbeat })
        };
        let mode = SubscriptionMode::try_from(subscription.mode);
        let (events, measurements) = match mode {
            Ok(SubscriptionMode::OnChange) => (on_change, on_change),
            Ok(SubscriptionMode::Sample) => (sampled(FASTEST)?, sampled(FASTEST)?),
            Ok(SubscriptionMode::TargetDefined) => (on_change, sampled(TARGET_DEFINED_INTERVAL)?),
            Err(_) => return Err(format!("unknown subscription mode {}", subscription.mode)),
        };
        Ok(Self {
            events,
            measurements,
            has_interval: subscription.sample_interval > 0,
            is_target_defined: mode == Ok(SubscriptionMode::TargetDefined),
        })
    }

    /// TARGET_DEFINED sends events on change and samples measurements. Of unknown content it
    /// takes samples only if the client gives an interval.
    pub fn timing(&self, content: Content) -> Timing {
        match content {
            Content::Measurements => self.measurements,
            Content::Unknown if self.has_interval => self.measurements,
            Content::Events | Content::Unknown => self.events,
        }
    }

    /// Whether the client asked for samples or heartbeats.
    pub(super) fn has_timers(&self) -> bool {
        self.events.heartbeat.is_some() || self.timing(Content::Unknown).sample.is_some()
    }
}

fn interval(field: &str, nanoseconds: u64) -> Result<Option<Duration>, String> {
    match Duration::from_nanos(nanoseconds) {
        Duration::ZERO => Ok(None),
        short if short < FASTEST => Err(format!(
            "{field} is {nanoseconds} nanoseconds ({short:?}), but the shortest is {FASTEST:?}"
        )),
        interval => Ok(Some(interval)),
    }
}

/// What one feed's timers are set by.
pub struct Schedule {
    /// When it sends.
    pub timing: Timing,
    /// Samples are taken at multiples of their interval from here.
    pub epoch: Instant,
    /// Whether it has state that changes only when it is polled.
    pub is_polled: bool,
}

/// What is due at a tick.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Every value.
    SendAll,
    /// The values that changed since the last sample.
    SendChanges,
    /// Only a refresh. What changes arrives as a commit.
    Poll,
}

/// A timer that has fired.
#[derive(Clone, Copy)]
pub struct Tick {
    /// When it was due.
    pub at: Instant,
    /// The index of its feed.
    pub feed: usize,
    /// What is due.
    pub action: Action,
    /// How many ticks before it passed unserved. A slow reader gets fewer samples, never a burst.
    pub missed: u32,
}

struct Timer {
    due: Instant,
    period: Duration,
    feed: usize,
    action: Action,
}

pub(super) struct Timers(Vec<Timer>);

impl Timers {
    /// Only the ticks after the present moment will fire.
    pub(super) fn new(schedules: Vec<Schedule>) -> Self {
        let mut timers = Vec::new();
        let now = Instant::now();
        for (feed, Schedule { timing, epoch, is_polled }) in schedules.into_iter().enumerate() {
            let mut add = |start: Instant, period, action| {
                timers.push(Timer { due: start + period, period, feed, action });
            };
            if let Some(period) = timing.heartbeat {
                add(now, period, Action::SendAll);
            }
            match timing.sample {
                Some(period) if timing.suppress_redundant => {
                    add(epoch, period, Action::SendChanges)
                }
                Some(period) => add(epoch, period, Action::SendAll),
                None if is_polled => add(epoch, ON_CHANGE_POLL_INTERVAL, Action::Poll),
                None => {}
            }
        }
        let mut timers = Self(timers);
        timers.fire();
        timers
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.0.iter().map(|timer| timer.due).min()
    }

    /// The ticks that are due, one a feed. Their timers move to the first tick still to come.
    pub(super) fn fire(&mut self) -> Vec<Tick> {
        let now = Instant::now();
        let mut ticks = Vec::new();
        for timer in self.0.iter_mut().filter(|timer| timer.due <= now) {
            let late = (now - timer.due).as_nanos();
            let at = now - Duration::from_nanos((late % timer.period.as_nanos()) as u64);
            let missed = (late / timer.period.as_nanos()).try_into().unwrap_or(u32::MAX);
            ticks.push(Tick { at, feed: timer.feed, action: timer.action, missed });
            timer.due = at + timer.period;
        }
        // A heartbeat makes a sample of the same moment needless.
        ticks.dedup_by_key(|tick| tick.feed);
        ticks
    }
}
