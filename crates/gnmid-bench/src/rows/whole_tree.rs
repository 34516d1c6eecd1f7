//! Holding many counters, and reading them all.

use anyhow::Result;
use bytes::Bytes;
use gnmi_proto::gnmi::subscription_list::Mode;

use crate::counters::{Counters, subscription};
use crate::measure::{Cost, Figure, Sample, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::subscriber::{Keep, Subscriber};
use crate::table::{Comparison, Target, Unit, grouped};

const BYTES_A_LEAF: f64 = 64.0;

/// The figures of ONCE.
#[derive(Clone, Copy)]
struct Reading {
    rate: Figure,
    time: Figure,
    bytes_a_leaf: Figure,
}

pub(super) async fn once(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let measure = |kind| read(options, "once", kind, leaves, [false]);
    let reference = options.peer(measure(Kind::Reference)).await?.map(|[scalars]| scalars);
    let [gnmid] = measure(Kind::Gnmid(None)).await?;
    let line = |what, unit, figure: fn(Reading) -> Figure, target| Comparison {
        work: format!("ONCE over {} leaves{what}", grouped(leaves)),
        unit,
        baseline: ("reference".to_owned(), reference.map(figure)),
        gnmid: figure(gnmid),
        target,
    };
    Ok(vec![
        line("", Unit::Rate, |reading| reading.rate, Target::Better(10.0)),
        line(", time until the sync", Unit::Seconds, |reading| reading.time, Target::None),
    ])
}

pub(super) async fn proto_bytes(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let [scalars, messages] =
        read(options, "proto-bytes", Kind::Gnmid(None), leaves, [false, true]).await?;
    let line = |what, unit, figure: fn(Reading) -> Figure| Comparison {
        work: format!("{} interface counters as `proto_bytes`{what}", grouped(leaves)),
        unit,
        baseline: ("scalars".to_owned(), Some(figure(scalars))),
        gnmid: figure(messages),
        target: Target::Better(2.0),
    };
    Ok(vec![
        line("", Unit::Rate, |reading| reading.rate),
        line(", bytes a leaf", Unit::Bytes, |reading| reading.bytes_a_leaf),
    ])
}

/// A reading for each of `as_messages`. They alternate, so that other load affects all alike.
async fn read<const FORMS: usize>(
    options: &Options,
    name: &str,
    kind: Kind<'_>,
    leaves: usize,
    as_messages: [bool; FORMS],
) -> Result<[Reading; FORMS]> {
    let server = Server::start(kind, options).await?;
    let mut counters = Counters::load(&server.client, leaves).await?;
    let all = counters.all();
    let mut requests = Vec::new();
    let subscribe =
        |request: &Bytes, keep| Subscriber::open(server.client.clone(), request.clone(), keep);
    for as_messages in as_messages {
        let request = subscription("", Mode::Once, as_messages)?;
        let first = subscribe(&request, Keep::Responses).await?.take(counters.totals(&all))?;
        counters.check(&all, &first.kept)?;
        requests.push(request);
    }

    let _profiler = server.profile(name).await?;
    let rounds = repeat(options, async || {
        let mut round = Vec::new();
        for request in &requests {
            // So that no server can send what it encoded for the run before.
            let changed = counters.scattered(1);
            server.client.set_state(counters.change(&changed)?).await?;
            let (cost, subscriber) = Cost::of(&server, subscribe(request, Keep::Nothing)).await?;
            round.push((cost, subscriber.take(counters.totals(&all))?.tally.bytes));
        }
        Ok(round)
    })
    .await?;
    Ok(std::array::from_fn(|form| {
        let runs = || rounds.iter().map(|round| &round[form]);
        Reading {
            rate: Figure::of(runs().map(|(cost, _)| cost.rate_per_cpu_second(leaves))),
            time: Figure::of(runs().map(|(cost, _)| cost.seconds())),
            bytes_a_leaf: Figure::of(runs().map(|&(_, bytes)| Sample::of(bytes as f64)))
                .per(leaves),
        }
    }))
}

pub(super) async fn memory(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let measure = async |kind| {
        let runs = repeat(options, async || growth(options, kind, leaves).await).await?;
        Ok(Figure::of(runs).per(leaves))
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
        line("budget", Some(Figure::budget(BYTES_A_LEAF)), Target::Within(1.0)),
        line("reference", reference, Target::Better(10.0)),
    ])
}

/// How much a fresh server's resident memory grows by holding `leaves`.
async fn growth(options: &Options, kind: Kind<'_>, leaves: usize) -> Result<Sample> {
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
    Ok(Sample::of(growth))
}
