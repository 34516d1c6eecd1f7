//! Where in its track a replayed target is.

use std::sync::OnceLock;
use std::time::Duration;

use tokio::time::Instant;

use crate::track::Track;

/// However short the recording, a round of a loop takes this long.
const SHORTEST_ROUND: Duration = Duration::from_millis(10);

/// Counts steps on through every round of a loop. It needs no task, since it only reads the time.
pub(crate) struct Cursor {
    /// When each step is due within a round.
    times: Vec<Duration>,
    /// The length of a round, if it loops.
    round: Option<Duration>,
    started: OnceLock<Instant>,
}

impl Cursor {
    pub(crate) fn new(track: &Track, speed: f64, loops: bool) -> Self {
        let mut times: Vec<_> = track.steps.iter().map(|step| step.at.div_f64(speed)).collect();
        let round = times.last_mut().filter(|_| loops).map(|restart| {
            *restart = SHORTEST_ROUND.max(*restart);
            *restart
        });
        Self { times, round, started: OnceLock::new() }
    }

    /// Starts the clock, unless it runs.
    pub(crate) fn start(&self) {
        self.started.get_or_init(Instant::now);
    }

    pub(crate) fn played(&self) -> u64 {
        let Some(elapsed) = self.started.get().map(|start| start.elapsed().as_nanos()) else {
            return 0;
        };
        let round = self.round.map_or(u128::MAX, |round| round.as_nanos());
        let within = self.times.partition_point(|time| time.as_nanos() <= elapsed % round);
        (elapsed / round) as u64 * self.times.len() as u64 + within as u64
    }

    /// The position in the track after `played` steps.
    pub(crate) fn position(&self, played: u64) -> usize {
        (if self.round.is_some() { played % self.times.len() as u64 } else { played }) as usize
    }

    /// When the step after `played` is due, if there is one.
    pub(crate) fn next_due(&self, played: u64) -> Option<Instant> {
        let within = *self.times.get(self.position(played))?;
        let rounds = u128::from(played / self.times.len() as u64);
        let before = u64::try_from(self.round.unwrap_or_default().as_nanos() * rounds).ok()?;
        self.started.get()?.checked_add(Duration::from_nanos(before) + within)
    }
}
