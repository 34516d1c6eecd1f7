//! A device's wall clock.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A smaller disagreement with the system's clock is scheduling noise, not a change of time.
const LEAST_STEP: Duration = Duration::from_millis(200);
/// A long wait is taken in parts, since the system's clock may be set meanwhile.
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// Wall time that moves with Tokio's clock, so that timers and timestamps agree even when a test
/// pauses time. It follows the system's clock when that is set.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    wall: SystemTime,
    real: std::time::Instant,
    /// When it started.
    pub started: tokio::time::Instant,
}

impl Clock {
    /// One that starts at the system's time.
    pub fn start() -> Self {
        Self {
            wall: SystemTime::now(),
            real: std::time::Instant::now(),
            started: tokio::time::Instant::now(),
        }
    }

    pub(crate) fn now(&self) -> SystemTime {
        self.at(tokio::time::Instant::now())
    }

    /// The wall time at a moment of Tokio's clock.
    pub(crate) fn at(&self, moment: tokio::time::Instant) -> SystemTime {
        let started = SystemTime::now().checked_sub(self.real.elapsed()).unwrap_or(self.wall);
        let step = started.duration_since(self.wall).unwrap_or_else(|earlier| earlier.duration());
        let started = if step < LEAST_STEP { self.wall } else { started };
        started + moment.duration_since(self.started)
    }

    /// Nanoseconds since the Unix epoch, as gNMI counts.
    pub fn timestamp(&self) -> i64 {
        self.now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64
    }

    /// Waits until [`Clock::timestamp`] has reached `time`.
    pub async fn sleep_until(&self, time: i64) {
        while let left @ 1.. = time.saturating_sub(self.timestamp()) {
            tokio::time::sleep(Duration::from_nanos(left.unsigned_abs()).min(LONGEST_SLEEP)).await;
        }
    }
}
