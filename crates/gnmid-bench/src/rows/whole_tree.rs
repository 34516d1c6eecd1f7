//! Holding many counters, and reading them all.

use anyhow::Result;
use gnmi_proto::gnmi::subscription_list::Mode;

use super::on_change::Setup;
use crate::counters::{Counters, subscription};
use crate::measure::{Figure, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::subscriber::{Keep, Subscriber};
use crate::table::{Comparison, Target, Unit, grouped};

const BYTES_A_LEAF: f64 = 64.0;

pub(super) async fn once(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let measure = async |kind| {
        let mut setup = Setup::start(kind, options, leaves, "", 0).await?;
        check_once(&setup, false).await?;
        let _profiler = setup.server.profile("once").await?;
        Ok(Figure::medians(&repeat(options, async || time_once(&mut setup, false).await).await?))
    };
    let reference = options.peer(measure(Kind::Reference)).await?;
    let (peer_rate, peer_time) = reference.map(|[rate, time, _]| (rate, time)).unzip();
    let [rate, time, _] = measure(Kind::Gnmid(None)).await?;
    let line = |what, unit, reference, gnmid, target| Comparison {
        work: format!("ONCE over {} leaves{what}", grouped(leaves)),
        unit,
        baseline: ("reference".to_owned(), reference),
        gnmid,
        target,
    };
    Ok(vec![
        line("", Unit::Rate, peer_rate, rate, Target::Better(10.0)),
        line(", time until the sync", Unit::Seconds, peer_time, time, Target::None),
    ])
}

pub(super) async fn proto_bytes(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let mut setup = Setup::start(Kind::Gnmid(None), options, leaves, "", 0).await?;
    check_once(&setup, false).await?;
    check_once(&setup, true).await?;
    let _profiler = setup.server.profile("proto-bytes").await?;
    // The two forms alternate, so that other load affects both alike.
    let runs = repeat(options, async || {
        Ok((time_once(&mut setup, false).await?, time_once(&mut setup, true).await?))
    });
    let (scalars, messages): (Vec<_>, Vec<_>) = runs.await?.into_iter().unzip();
    let [scalar_rate, _, scalar_size] = Figure::medians(&scalars);
    let [rate, _, size] = Figure::medians(&messages);
    let line = |what, unit, scalars, gnmid| Comparison {
        work: format!("{} interface counters as `proto_bytes`{what}", grouped(leaves)),
        unit,
        baseline: ("scalars".to_owned(), Some(scalars)),
        gnmid,
        target: Target::Better(2.0),
    };
    Ok(vec![
        line("", Unit::Rate, scalar_rate, rate),
        line(", bytes a leaf", Unit::Bytes, scalar_size, size),
    ])
}

/// Reads all counters, as scalars or `as_messages`, and checks each of them.
async fn check_once(Setup { server, counters, .. }: &Setup, as_messages: bool) -> Result<()> {
    let request = subscription("", Mode::Once, as_messages)?;
    let subscriber = Subscriber::open(server.client.clone(), request, Keep::Responses).await?;
    let all = counters.all();
    counters.check(&all, &subscriber.take(counters.totals(&all))?.kept).map(drop)
}

/// Reads all counters, and returns the rate, the time and the bytes a leaf.
async fn time_once(setup: &mut Setup, as_messages: bool) -> Result<[Figure; 3]> {
    let Setup { server, counters, .. } = setup;
    // So that no server can send what it encoded for the run before.
    let changed = counters.scattered(1);
    server.client.set_state(counters.change(&changed)?).await?;
    let request = subscription("", Mode::Once, as_messages)?;
    let read = Subscriber::open(server.client.clone(), request, Keep::Nothing);
    let (cost, subscriber) = server.cost(read).await?;
    let tally = subscriber.take(counters.totals(&counters.all()))?.tally;
    let size = Figure::of(tally.bytes as f64).per(tally.leaves);
    Ok([cost.rate_per_cpu_second(tally.leaves), cost.seconds(), size])
}

pub(super) async fn memory(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let measure = async |kind| {
        let runs = repeat(options, async || growth(options, kind, leaves).await).await?;
        Ok(Figure::median(runs).per(leaves))
    };
    let reference = options.peer(measure(Kind::ReferenceSavingMemory)).await?;
    let gnmid = measure(Kind::Gnmid(None)).await?;
    let line = |name: &str, baseline, target| Comparison {
        work: format!("Memory a leaf, at {} state leaves", grouped(leaves)),
        unit: Unit::Bytes,
        baseline: (name.to_owned(), baseline),
        gnmid,
        target,
    };
    Ok(vec![
        line("budget", Some(Figure::of(BYTES_A_LEAF)), Target::Within(1.0)),
        line("reference", reference, Target::Better(10.0)),
    ])
}

/// How much a fresh server's resident memory grows by holding `leaves`.
async fn growth(options: &Options, kind: Kind<'_>, leaves: usize) -> Result<Figure> {
    let server = Server::start(kind, options).await?;
    let resident = async || {
        // This call makes the reference collect its garbage and give the memory back.
        server.client.capabilities().await?;
        server.process.resident_bytes()
    };
    let _profiler = server.profile("memory").await?;
    let empty = resident().await?;
    let counters = Counters::load(&server.client, leaves).await?;
    let growth = resident().await? - empty;

    let request = subscription("", Mode::Once, false)?;
    let subscriber = Subscriber::open(server.client.clone(), request, Keep::Nothing).await?;
    subscriber.take(counters.totals(&counters.all()))?;
    Ok(Figure::of(growth))
}
