//! ON_CHANGE: leaves delivered per second of the server's CPU time, taking them in included.

use anyhow::Result;
use gnmi_proto::gnmi::subscription_list::Mode;

use crate::counters::{BATCH, Counters, subscription};
use crate::measure::{Cost, Figure, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::subscriber::{Keep, Subscriber};
use crate::table::{Comparison, Target, Unit, grouped};

/// How many commits the writer may be ahead of the slowest subscriber. gnmid merges commits only
/// for one that is much further behind, and the reference only changes of the same leaf.
const LEAD: usize = 32;

/// What a run changes.
#[derive(Clone, Copy)]
pub(super) enum Commits {
    /// Every leaf.
    Batched,
    /// The same, but the reference sends each port's counters as one atomic notification.
    BatchedAgainstAtomic,
    /// This many leaves.
    OneLeaf(usize),
}

pub(super) async fn row(
    options: &Options,
    name: &str,
    leaves: usize,
    commits: Commits,
    subscribers: usize,
) -> Result<Vec<Comparison>> {
    let (peer, peer_name, target) = match commits {
        Commits::BatchedAgainstAtomic => (Kind::ReferenceAtomic, "reference, atomic", Target::None),
        _ if subscribers == 0 => (Kind::Reference, "reference", Target::None),
        Commits::Batched => (Kind::Reference, "reference", Target::Better(10.0)),
        Commits::OneLeaf(_) => (Kind::Reference, "reference", Target::Better(2.0)),
    };
    let batch = if matches!(commits, Commits::OneLeaf(_)) { 1 } else { BATCH };
    let measure = async |kind| {
        let server = Server::start(kind, options).await?;
        let mut counters = Counters::load(&server.client, leaves).await?;
        let subscribers = subscribe(&server, subscribers).await?;
        let _profiler = server.profile(name).await?;
        let runs = repeat(options, async || {
            let changed = match commits {
                Commits::OneLeaf(count) => counters.scattered(count),
                _ => counters.all(),
            };
            let cost = deliver(&server, &mut counters, &subscribers, &changed, batch).await?;
            Ok(cost.rate_per_cpu_second(changed.len() * subscribers.len().max(1)))
        });
        Ok(Figure::of(runs.await?))
    };
    let audience = match subscribers {
        0 => "taken in with no subscriber".to_owned(),
        1 => "to 1 subscriber".to_owned(),
        _ => format!("to {subscribers} subscribers"),
    };
    Ok(vec![Comparison {
        work: format!(
            "ON_CHANGE, {} leaves, {} a commit, {audience}",
            grouped(leaves),
            grouped(batch)
        ),
        unit: Unit::Rate,
        baseline: (peer_name.to_owned(), options.peer(measure(peer)).await?),
        gnmid: measure(Kind::Gnmid(None)).await?,
        target,
    }])
}

/// Subscribers on a connection each. The first keeps what it gets.
pub(super) async fn subscribe(server: &Server, count: usize) -> Result<Vec<Subscriber>> {
    let mut subscribers = Vec::new();
    for index in 0..count {
        let keep = if index == 0 { Keep::Responses } else { Keep::Nothing };
        let request = subscription("", Mode::Stream, false)?;
        subscribers.push(Subscriber::open(server.connect().await?, request, keep).await?);
    }
    Ok(subscribers)
}

/// Changes leaves, one Set after the other, until every subscriber has them all.
pub(super) async fn deliver(
    server: &Server,
    counters: &mut Counters,
    subscribers: &[Subscriber],
    changed: &[usize],
    batch: usize,
) -> Result<Cost> {
    let sets = counters.changes(changed, batch)?;
    let all_have = async |leaves| {
        for subscriber in subscribers {
            subscriber.wait_for_leaves(leaves).await?;
        }
        anyhow::Ok(())
    };
    let (cost, ()) = Cost::of(server, async {
        for (sent, set) in sets.into_iter().enumerate() {
            all_have(sent.saturating_sub(LEAD) * batch).await?;
            server.client.set_state(set).await?;
        }
        all_have(changed.len()).await
    })
    .await?;
    let totals = counters.totals(changed);
    for (index, subscriber) in subscribers.iter().enumerate() {
        let inbox = subscriber.take(totals)?;
        if index == 0 {
            counters.check(changed, &inbox.kept)?;
        }
    }
    Ok(cost)
}
