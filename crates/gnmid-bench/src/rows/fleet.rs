//! Many simulated switches in one process, all of them sampled.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::counters::sampling;
use crate::measure::{Figure, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::subscriber::{Keep, Subscriber};
use crate::table::{Comparison, Target, Unit, grouped};

/// The counters of 48 ports.
const LEAVES_A_DEVICE: usize = 48 * 16;
const INTERVAL: Duration = Duration::from_secs(10);
/// How many samples are waited for, after the first round.
const SAMPLES: usize = 2;
/// The generator may have as few as 1,024 files.
const STREAMS_A_CONNECTION: usize = 10;

const READY_SECONDS: f64 = 2.0;
const RESIDENT_BYTES: f64 = 500e6;
const CORES: f64 = 0.5;

/// How a collector asks for the devices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Streams {
    One,
    OneADevice,
}

/// The figures of one run, in the order of the row's lines.
type Run = [Figure; 5];

/// The budgets are for 1,000 devices, so a row with more shows them but has no target.
pub(super) async fn row(
    options: &Options,
    name: &str,
    devices: usize,
    streams: Streams,
) -> Result<Vec<Comparison>> {
    let has_budget = devices <= 1_000;
    let devices = options.scaled(devices);
    let runs = repeat(options, async || run(options, name, devices, streams).await).await?;
    let [ready, idle_bytes, first_round, cpu_a_sample, sampled_bytes] = Figure::medians(&runs);
    let asked = if streams == Streams::One { "one stream" } else { "a stream each" };
    let line = |what, unit, gnmid, budget, is_judged| Comparison {
        work: format!("{} devices of 48 ports, {asked}: {what}", grouped(devices)),
        unit,
        baseline: ("budget for 1,000".to_owned(), Some(Figure::of(budget))),
        gnmid,
        target: if has_budget && is_judged { Target::Within(1.0) } else { Target::None },
    };
    let cpu_seconds = CORES * INTERVAL.as_secs_f64();
    Ok(vec![
        line("until ready", Unit::Seconds, ready, READY_SECONDS, true),
        line("resident then", Unit::Bytes, idle_bytes, RESIDENT_BYTES, true),
        line("the first round, which makes them", Unit::Seconds, first_round, READY_SECONDS, false),
        line("CPU time in each 10 s", Unit::Seconds, cpu_a_sample, cpu_seconds, true),
        line("resident while sampled", Unit::Bytes, sampled_bytes, RESIDENT_BYTES, true),
    ])
}

async fn run(options: &Options, name: &str, devices: usize, streams: Streams) -> Result<Run> {
    let started = Instant::now();
    let server = Server::start(Kind::Fleet(devices), options).await?;
    server.client.capabilities().await?;
    let ready = Figure::of(started.elapsed().as_secs_f64());
    let idle_bytes = Figure::of(server.process.resident_bytes()?);

    let targets = match streams {
        Streams::One => vec!["*".to_owned()],
        Streams::OneADevice => (1..=devices).map(|number| format!("device{number}")).collect(),
    };
    let leaves_each = devices * LEAVES_A_DEVICE / targets.len();
    let interval = INTERVAL.div_f64(options.scale.get() as f64).max(Duration::from_millis(100));
    let _profiler = server.profile(name).await?;
    let subscribe = async {
        let mut subscribers = Vec::new();
        for targets in targets.chunks(STREAMS_A_CONNECTION) {
            let client = server.connect().await?;
            for target in targets {
                let request = sampling(target, interval)?;
                subscribers.push(Subscriber::open(client.clone(), request, Keep::Nothing).await?);
            }
        }
        Ok(subscribers)
    };
    let (first_round, subscribers) = server.cost(subscribe).await?;
    for first in subscribers.iter().map(|subscriber| subscriber.tally().leaves_before_sync) {
        ensure!(first == leaves_each, "a first round had {first} leaves, not {leaves_each}");
    }

    let leaves = || subscribers.iter().map(|one| one.tally().leaves).sum::<usize>();
    let before = leaves();
    let sampled = async {
        let goals = subscribers.iter().map(|one| one.tally().leaves + SAMPLES * leaves_each);
        for (subscriber, goal) in subscribers.iter().zip(goals.collect::<Vec<_>>()) {
            subscriber.wait_for_leaves(goal).await?;
        }
        Ok(())
    };
    let (cost, ()) = server.cost(sampled).await?;
    let samples = (leaves() - before) as f64 / (devices * LEAVES_A_DEVICE) as f64;
    let cpu_a_sample = Figure::of(cost.cpu.as_secs_f64() / samples);
    let sampled_bytes = Figure::of(server.process.resident_bytes()?);
    Ok([ready, idle_bytes, first_round.seconds(), cpu_a_sample, sampled_bytes])
}
