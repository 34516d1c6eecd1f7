//! From a change to its subscriber, under a load that both servers can carry.

use std::iter::zip;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::task::JoinSet;
use tokio::time::sleep_until;

use super::on_change::Setup;
use crate::measure::{Cost, Figure, repeat};
use crate::options::Options;
use crate::server::Kind;
use crate::table::{Comparison, Target, Unit, grouped};

/// Sets in flight while the top rate is sought.
const WRITERS: usize = 16;
const CHANGES: usize = 15_000;

#[derive(Clone, Copy)]
enum Pace {
    FlatOut,
    /// This many Sets a second, whether or not earlier ones have been answered.
    Steady(f64),
}

pub(super) async fn row(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let changes = options.scaled(CHANGES);
    let start = |kind| Setup::start(kind, options, leaves, "", 1);
    let mut reference = start(Kind::Reference).await?;
    let rates = repeat(options, async || {
        let (cost, delays) = run(&mut reference, changes, Pace::FlatOut).await?;
        Ok(Figure::of(delays.len() as f64 / cost.wall.as_secs_f64()))
    });
    let rate = Figure::median(rates.await?).value / 2.0;

    let p99 = async |mut setup: Setup| {
        let _profiler = setup.server.profile("latency").await?;
        let runs = repeat(options, async || {
            let (cost, mut delays) = run(&mut setup, changes, Pace::Steady(rate)).await?;
            delays.sort();
            Ok(Cost { wall: delays[delays.len() * 99 / 100], ..cost }.seconds())
        });
        Ok(Figure::median(runs.await?))
    };
    Ok(vec![Comparison {
        work: format!("Change to subscriber, p99, at {} changes a second", grouped(rate as usize)),
        unit: Unit::Seconds,
        baseline: ("reference".to_owned(), options.peer(p99(reference)).await?),
        gnmid: p99(start(Kind::Gnmid(None)).await?).await?,
        target: Target::Better(1.0),
    }])
}

/// Changes each leaf in its own Set, and returns how long each took to reach the subscriber.
async fn run(setup: &mut Setup, changes: usize, pace: Pace) -> Result<(Cost, Vec<Duration>)> {
    let changed = setup.counters.scattered(changes);
    let sets = setup.counters.changes(&changed, 1)?;
    let deliver = async {
        let started = Instant::now();
        let mut calls = JoinSet::new();
        let mut sent = Vec::new();
        for (index, set) in sets.into_iter().enumerate() {
            match pace {
                Pace::Steady(rate) => {
                    let due = started + Duration::from_secs_f64(index as f64 / rate);
                    sleep_until(due.into()).await;
                }
                Pace::FlatOut if calls.len() >= WRITERS => {
                    calls.join_next().await.transpose()?.transpose()?;
                }
                Pace::FlatOut => {}
            }
            let client = setup.server.client.clone();
            sent.push(Instant::now());
            calls.spawn(async move { client.set_state(set).await });
        }
        calls.join_all().await.into_iter().collect::<Result<()>>()?;
        setup.wait_for_leaves(changed.len()).await?;
        Ok(sent)
    };
    let (cost, sent) = setup.server.cost(deliver).await?;
    let arrived = setup.check(&changed)?;
    Ok((cost, zip(sent, arrived).map(|(sent, arrived)| arrived - sent).collect()))
}
