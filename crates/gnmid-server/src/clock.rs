//! A device's wall clock.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A smaller disagreement with the system's clock is scheduling noise, not a change of time.
const LEAST_STEP: Duration = Duration::from_millis(200);

/// Wall time that moves with Tokio's clock, so that timers and timestamps agree even when a test
/// pauses time. It follows the system's clock when that is set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    wall: SystemTime,
    real: std::time::Instant,
    runtime: tokio::time::Instant,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self {
            wall: SystemTime::now(),
            real: std::time::Instant::now(),
            runtime: tokio::time::Instant::now(),
        }
    }

    pub(crate) fn now(&self) -> SystemTime {
        let started = SystemTime::now().checked_sub(self.real.elapsed()).unwrap_or(self.wall);
        let step = started.duration_since(self.wall).unwrap_or_else(|earlier| earlier.duration());
        (if step < LEAST_STEP { self.wall } else { started }) + self.runtime.elapsed()
    }

    /// Nanoseconds since the Unix epoch, as gNMI counts.
    pub(crate) fn timestamp(&self) -> i64 {
        self.now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64
    }
}
