//! Clocks, runs and medians.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::options::Options;

/// One measurement, the median of several, or a limit to compare with.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub(crate) value: f64,
    /// The server's CPU time for it.
    pub(crate) cpu: Option<Duration>,
    /// How many it is the median of, or 0.
    pub(crate) runs: usize,
}

/// The wall-clock time of some work, and the server's CPU time for it.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
}

impl Figure {
    pub(crate) fn of(value: f64) -> Self {
        Self { value, cpu: None, runs: 0 }
    }

    /// `runs` must not be empty.
    pub(crate) fn median(mut runs: Vec<Self>) -> Self {
        runs.sort_by(|a, b| a.value.total_cmp(&b.value));
        Self { runs: runs.len(), ..runs[runs.len() / 2] }
    }

    /// The median of each of the figures that a run yields.
    pub(crate) fn medians<const N: usize>(runs: &[[Self; N]]) -> [Self; N] {
        std::array::from_fn(|index| Self::median(runs.iter().map(|run| run[index]).collect()))
    }

    pub(crate) fn per(self, count: usize) -> Self {
        let cpu = self.cpu.map(|cpu| cpu.div_f64(count as f64));
        Self { value: self.value / count as f64, cpu, ..self }
    }
}

impl Cost {
    pub(crate) fn seconds(self) -> Figure {
        Figure { value: self.wall.as_secs_f64(), cpu: Some(self.cpu), runs: 0 }
    }

    pub(crate) fn rate_per_cpu_second(self, leaves: usize) -> Figure {
        Figure { value: leaves as f64 / self.cpu.as_secs_f64(), cpu: Some(self.cpu), runs: 0 }
    }
}

/// The results of as many runs as the options allow, and at least one.
pub(crate) async fn repeat<T>(
    options: &Options,
    mut run: impl AsyncFnMut() -> Result<T>,
) -> Result<Vec<T>> {
    let started = Instant::now();
    let mut results = vec![run().await?];
    while results.len() < options.runs.get() && started.elapsed().as_secs() < options.seconds {
        results.push(run().await?);
    }
    Ok(results)
}
