//! Clocks, runs and medians.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::options::Options;
use crate::server::Server;

/// The result of one run.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) value: f64,
    /// The server's CPU time for it.
    pub(crate) cpu: Option<Duration>,
}

/// The median of some runs.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub(crate) median: Sample,
    pub(crate) runs: usize,
}

/// The wall-clock time of some work, and the server's CPU time for it.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
}

impl Sample {
    pub(crate) fn of(value: f64) -> Self {
        Self { value, cpu: None }
    }
}

impl Figure {
    /// `samples` must not be empty.
    pub(crate) fn of(samples: impl IntoIterator<Item = Sample>) -> Self {
        let mut samples = Vec::from_iter(samples);
        samples.sort_by(|a, b| a.value.total_cmp(&b.value));
        Self { median: samples[samples.len() / 2], runs: samples.len() }
    }

    /// A limit to compare with, which took no runs.
    pub(crate) fn budget(value: f64) -> Self {
        Self { median: Sample::of(value), runs: 0 }
    }

    pub(crate) fn per(self, count: usize) -> Self {
        let Sample { value, cpu } = self.median;
        let cpu = cpu.map(|cpu| cpu.div_f64(count as f64));
        Self { median: Sample { value: value / count as f64, cpu }, ..self }
    }
}

impl Cost {
    pub(crate) async fn of<T>(
        server: &Server,
        work: impl Future<Output = Result<T>>,
    ) -> Result<(Self, T)> {
        let cpu_before = server.process.cpu_time()?;
        let started = Instant::now();
        let result = work.await?;
        let wall = started.elapsed();
        Ok((Self { wall, cpu: server.process.cpu_time()? - cpu_before }, result))
    }

    pub(crate) fn seconds(self) -> Sample {
        Sample { value: self.wall.as_secs_f64(), cpu: Some(self.cpu) }
    }

    pub(crate) fn rate_per_cpu_second(self, leaves: usize) -> Sample {
        Sample { value: leaves as f64 / self.cpu.as_secs_f64(), cpu: Some(self.cpu) }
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
