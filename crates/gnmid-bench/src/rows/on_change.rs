//! ON_CHANGE: leaves delivered per second of the server's CPU time, which includes their Sets.

use std::time::Instant;

use anyhow::Result;
use gnmi_proto::gnmi::subscription_list::Mode;

use crate::counters::{BATCH, Counters, subscription};
use crate::measure::{Figure, repeat};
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

impl Commits {
    /// How many leaves one commit changes.
    fn batch(self) -> usize {
        if matches!(self, Self::OneLeaf(_)) { 1 } else { BATCH }
    }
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
    let measure = async |kind| {
        let setup = Setup::start(kind, options, leaves, "", subscribers).await?;
        setup.rate(options, name, commits).await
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
            grouped(commits.batch())
        ),
        unit: Unit::Rate,
        baseline: (peer_name.to_owned(), options.peer(measure(peer)).await?),
        gnmid: measure(Kind::Gnmid(None)).await?,
        target,
    }])
}

/// A server that holds counters, and the subscribers to their changes.
pub(super) struct Setup {
    /// Each has its own connection. The first keeps what it gets.
    subscribers: Vec<Subscriber>,
    pub(super) counters: Counters,
    pub(super) server: Server,
}

impl Setup {
    pub(super) async fn start(
        kind: Kind<'_>,
        options: &Options,
        leaves: usize,
        origin: &str,
        subscriber_count: usize,
    ) -> Result<Self> {
        let server = Server::start(kind, options).await?;
        let counters = Counters::load(&server.client, leaves).await?;
        let mut subscribers = Vec::new();
        for index in 0..subscriber_count {
            let keep = if index == 0 { Keep::Responses } else { Keep::Nothing };
            let request = subscription(origin, Mode::Stream, false)?;
            subscribers.push(Subscriber::open(server.connect().await?, request, keep).await?);
        }
        Ok(Self { subscribers, counters, server })
    }

    /// Each run changes leaves, one Set after the other, until every subscriber has them all.
    pub(super) async fn rate(
        mut self,
        options: &Options,
        name: &str,
        commits: Commits,
    ) -> Result<Figure> {
        let _profiler = self.server.profile(name).await?;
        let batch = commits.batch();
        let runs = repeat(options, async || {
            let changed = match commits {
                Commits::OneLeaf(count) => self.counters.scattered(count),
                _ => self.counters.all(),
            };
            let sets = self.counters.changes(&changed, batch)?;
            let deliver = async {
                for (sent, set) in sets.into_iter().enumerate() {
                    self.wait_for_leaves(sent.saturating_sub(LEAD) * batch).await?;
                    self.server.client.set_state(set).await?;
                }
                self.wait_for_leaves(changed.len()).await
            };
            let (cost, ()) = self.server.cost(deliver).await?;
            self.check(&changed)?;
            Ok(cost.rate_per_cpu_second(changed.len() * self.subscribers.len().max(1)))
        });
        Ok(Figure::median(runs.await?))
    }

    pub(super) async fn wait_for_leaves(&self, leaves: usize) -> Result<()> {
        for subscriber in &self.subscribers {
            subscriber.wait_for_leaves(leaves).await?;
        }
        Ok(())
    }

    /// Checks that every subscriber got the `changed` leaves, and returns when the first got each.
    pub(super) fn check(&self, changed: &[usize]) -> Result<Vec<Instant>> {
        let Some((first, others)) = self.subscribers.split_first() else { return Ok(Vec::new()) };
        let totals = self.counters.totals(changed);
        let times = self.counters.check(changed, &first.take(totals)?.kept)?;
        for subscriber in others {
            subscriber.take(totals)?;
        }
        Ok(times)
    }
}
