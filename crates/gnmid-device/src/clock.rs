//! A device's clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Nanoseconds. A smaller disagreement with the system's clock is not taken for a step.
const LEAST_STEP: i64 = 200_000_000;
/// A long wait is taken in parts, since the system's clock may be set meanwhile.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// One reading of a [`Clock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The time of day, for timestamps. It steps when the system's clock is set.
    pub wall: SystemTime,
    /// The time since the clock started, for durations. It never steps.
    pub elapsed: Duration,
}

impl Moment {
    /// The moment at `elapsed`, on a clock that started at the Unix epoch.
    pub fn after_epoch(elapsed: Duration) -> Self {
        Self { wall: UNIX_EPOCH + elapsed, elapsed }
    }

    /// How long after `earlier` it is, or zero.
    pub fn since(self, earlier: Self) -> Duration {
        self.elapsed.saturating_sub(earlier.elapsed)
    }

    /// The moment at `elapsed`, if the clock is not set between the two.
    pub fn moved_to(self, elapsed: Duration) -> Self {
        Self::at(self.origin(), elapsed)
    }

    /// Nanoseconds since the Unix epoch, as gNMI counts.
    pub(crate) fn timestamp(self) -> i64 {
        timestamp(self.wall)
    }

    /// The timestamp of the clock's start, as the clock is set at this moment.
    pub(crate) fn origin(self) -> i64 {
        self.timestamp().saturating_sub(nanoseconds(self.elapsed))
    }

    fn at(origin: i64, elapsed: Duration) -> Self {
        let time = origin.saturating_add(nanoseconds(elapsed)).max(0);
        Self { wall: UNIX_EPOCH + Duration::from_nanos(time.unsigned_abs()), elapsed }
    }
}

/// Time that moves with Tokio's clock, so that timers and timestamps agree even when a test pauses
/// time. Its timestamps follow the system's clock when that is set. Clones step together.
#[derive(Clone)]
pub struct Clock {
    /// When it started.
    pub started: tokio::time::Instant,
    shared: Arc<Shared>,
}

struct Shared {
    system: Box<dyn Fn() -> SystemTime + Send + Sync>,
    /// The start, on a clock that no test pauses.
    real: std::time::Instant,
    /// What the system's clock showed then.
    first_origin: i64,
    /// The same, with the steps since. It is kept so that the noise of measuring it never shows.
    origin: AtomicI64,
}

impl Clock {
    /// One that follows the system's clock.
    pub fn start() -> Self {
        Self::following(SystemTime::now)
    }

    /// One that follows another source of the time of day, which runs in real time.
    pub fn following(system: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        let first_origin = timestamp(system());
        let real = std::time::Instant::now();
        let shared =
            Shared { system: Box::new(system), real, first_origin, origin: first_origin.into() };
        Self { started: tokio::time::Instant::now(), shared: Arc::new(shared) }
    }

    pub(crate) fn now(&self) -> Moment {
        self.at(tokio::time::Instant::now())
    }

    /// A moment of Tokio's clock, by the present setting of this one.
    pub(crate) fn at(&self, instant: tokio::time::Instant) -> Moment {
        Moment::at(self.shared.origin(), instant.duration_since(self.started))
    }

    /// What it read when it started.
    pub(crate) fn first_moment(&self) -> Moment {
        Moment::at(self.shared.first_origin, Duration::ZERO)
    }

    /// Nanoseconds since the Unix epoch, as gNMI counts.
    pub fn timestamp(&self) -> i64 {
        self.now().timestamp()
    }

    /// Whether it has been set back to before `time`, which it once showed.
    pub fn is_set_back_from(&self, time: i64) -> bool {
        time.saturating_sub(self.timestamp()) > LEAST_STEP / 2
    }

    /// Waits until [`Clock::timestamp`] has reached `time`.
    pub async fn sleep_until(&self, time: i64) {
        while let left @ 1.. = time.saturating_sub(self.timestamp()) {
            tokio::time::sleep(Duration::from_nanos(left.unsigned_abs()).min(LONGEST_SLEEP)).await;
        }
    }
}

impl Shared {
    fn origin(&self) -> i64 {
        let known = self.origin.load(Relaxed);
        let before = nanoseconds(self.real.elapsed());
        let system = timestamp((self.system)());
        let latest = system.saturating_sub(before);
        if latest.abs_diff(known) < LEAST_STEP.unsigned_abs() {
            return known;
        }
        // The thread may have been held up between the two readings, which is no step.
        let earliest = system.saturating_sub(nanoseconds(self.real.elapsed()));
        let nearest = known.max(earliest).min(latest);
        if nearest.abs_diff(known) < LEAST_STEP.unsigned_abs() {
            return known;
        }
        match self.origin.compare_exchange(known, nearest, Relaxed, Relaxed) {
            Ok(_) => nearest,
            Err(found_by_another) => found_by_another,
        }
    }
}

pub(crate) fn nanoseconds(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}

fn timestamp(time: SystemTime) -> i64 {
    nanoseconds(time.duration_since(UNIX_EPOCH).unwrap_or_default())
}
