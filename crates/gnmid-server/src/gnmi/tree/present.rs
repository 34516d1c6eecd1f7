//! Reading a device as it is: its values now, and in a STREAM its commits as they come.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use gnmid_device::{Change, Delivery, Inbox, Snapshot, Subset};
use tokio::time::{Instant, sleep, sleep_until};

use super::plan::{Entry, Plan};
use crate::gnmi::outbox::Outbox;
use crate::gnmi::read::Mode;
use crate::gnmi::source::{Reader, Sink};
use crate::gnmi::timing::{Action, Schedule, Tick};
use crate::status::{CallError, CallResult};
use crate::workers::Workers;

/// With fewer subscribers to a feed, each commit is written at once.
const MANY_SUBSCRIBERS: usize = 4;
const PAUSE_A_SUBSCRIBER: Duration = Duration::from_micros(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(5);

pub(super) struct PresentReader {
    plan: Arc<Plan>,
    workers: Workers,
    /// When the request came, until that has been answered.
    asked_at: Option<Instant>,
    /// Among the device's watchers in a STREAM, for as long as the reader lives.
    inbox: Arc<Inbox>,
    /// The version up to which changes have been sent.
    seen: u64,
    /// For each sampled entry, the snapshot that the client has its values from.
    sampled: Vec<Option<Arc<Snapshot>>>,
}

/// The entries that send commits as they come, with their indices.
fn on_change(plan: &Plan) -> impl Iterator<Item = (usize, &Entry)> {
    let entries = plan.entries.iter().enumerate();
    entries.filter(|(_, entry)| plan.mode == Mode::Stream && entry.timing.sample.is_none())
}

#[tonic::async_trait]
impl Reader for PresentReader {
    fn target(&self) -> &str {
        self.plan.target()
    }

    fn schedules(&self) -> Vec<Schedule> {
        self.plan.schedules()
    }

    fn read(&mut self, sink: Option<Sink<'_>>) -> CallResult<i64> {
        let plan = &self.plan;
        // Watching starts before the snapshot is taken, so that no commit falls between.
        for (index, Entry { feed, .. }) in on_change(plan) {
            plan.device.watchers.add(feed.id, &feed.topic.selector, &self.inbox, index);
        }
        if let Some(load) = &plan.loader {
            load()?;
        }
        let snapshot =
            plan.poll(plan.entries.iter(), self.asked_at.take().unwrap_or_else(Instant::now));
        let time = plan.device.clock.timestamp();
        plan.encode(&snapshot, sink)?;
        self.seen = snapshot.version;
        self.sampled =
            plan.entries.iter().map(|it| it.timing.sample.map(|_| snapshot.clone())).collect();
        Ok(time)
    }

    async fn send_changes(
        &mut self,
        deadline: Option<Instant>,
        outbox: &mut Outbox,
    ) -> CallResult<bool> {
        let mut timer = pin!(async {
            match deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => std::future::pending().await,
            }
        });
        loop {
            tokio::select! {
                biased;
                () = &mut timer => return Ok(true),
                delivery = self.inbox.next() => self.deliver_burst(delivery, outbox).await?,
            }
        }
    }

    async fn send_samples(&mut self, ticks: Vec<Tick>, outbox: &mut Outbox) -> CallResult<()> {
        let mut snapshot = self.poll(&ticks).await?;
        // Changes go first, so that no sample is overtaken by something older.
        while let Some(delivery) = self.inbox.take(snapshot.version) {
            self.deliver(delivery, outbox).await?;
            if self.seen > snapshot.version {
                snapshot = self.plan.device.snapshot();
            }
        }

        let mut sends = Vec::new();
        for tick in ticks.into_iter().filter(|tick| tick.action != Action::Poll) {
            let is_sampled = self.plan.entries[tick.feed].timing.sample.is_some();
            let last = is_sampled.then(|| self.sampled[tick.feed].replace(snapshot.clone()));
            sends.push((tick, last.flatten()));
        }
        if sends.is_empty() {
            return Ok(());
        }
        let plan = self.plan.clone();
        let time = plan.device.clock.timestamp();
        let encode = move |(tick, last): (Tick, Option<Arc<Snapshot>>)| {
            let feed = &plan.entries[tick.feed].feed;
            match (tick.action, last.as_deref()) {
                (Action::SendChanges, Some(last)) if tick.missed > 0 => {
                    feed.catch_up(last, &snapshot)
                }
                (Action::SendChanges, Some(last)) => feed.changes(last, &snapshot),
                (_, last) => feed.sample(last, &snapshot, tick.missed),
            }
        };
        let batches: Vec<_> = self.workers.run(|| sends.into_iter().map(encode).collect()).await?;
        outbox.send(time, &batches).await
    }

    fn withdrawn(&self) -> Option<BoxFuture<'static, CallError>> {
        self.plan.withdrawn()
    }
}

impl PresentReader {
    pub(super) fn new(plan: Arc<Plan>, workers: Workers, asked_at: Instant) -> Self {
        let asked_at = Some(asked_at);
        Self { plan, workers, asked_at, inbox: Arc::default(), seen: 0, sampled: Vec::new() }
    }

    /// A snapshot with the polled state of the feeds that `ticks` are for.
    async fn poll(&self, ticks: &[Tick]) -> CallResult<Arc<Snapshot>> {
        let plan = self.plan.clone();
        let mut feeds: Vec<_> = ticks.iter().map(|tick| tick.feed).collect();
        feeds.retain(|&index| !plan.entries[index].feed.encoder.polled().is_empty());
        let Some(since) = ticks.iter().map(|tick| tick.at).max().filter(|_| !feeds.is_empty())
        else {
            return Ok(plan.device.snapshot());
        };
        self.workers.run(move || plan.poll(feeds.iter().map(|&it| &plan.entries[it]), since)).await
    }

    /// A write to the socket costs far more than a small notification. So after a commit that
    /// woke many subscribers, the next ones get a moment to gather, and then leave in one write.
    async fn deliver_burst(&mut self, first: Delivery, outbox: &mut Outbox) -> CallResult<()> {
        let Delivery::Commit(changes) = first else {
            let rounds = outbox.rounds.clone();
            let _permit = rounds.acquire().await;
            return self.deliver(first, outbox).await;
        };
        let subscribers = changes.first().map_or(0, |(_, change)| change.subscribers);
        self.send_commit(changes, outbox).await?;
        if subscribers < MANY_SUBSCRIBERS {
            return Ok(());
        }
        // Bounded by version, so that a steady flow of commits cannot hold off the ticks.
        let newest = self.plan.device.snapshot().version;
        while let Some(delivery) = self.inbox.take(newest) {
            self.deliver(delivery, outbox).await?;
        }
        sleep(PAUSE_A_SUBSCRIBER.saturating_mul(subscribers as u32).min(LONGEST_PAUSE)).await;
        Ok(())
    }

    async fn deliver(&mut self, delivery: Delivery, outbox: &mut Outbox) -> CallResult<()> {
        match delivery {
            Delivery::Commit(changes) => self.send_commit(changes, outbox).await,
            Delivery::CatchUp(since) => self.catch_up(since, outbox).await,
        }
    }

    async fn send_commit(
        &mut self,
        changes: Vec<(usize, Arc<Change>)>,
        outbox: &mut Outbox,
    ) -> CallResult<()> {
        let Some((_, first)) = changes.first().filter(|(_, it)| it.after.version > self.seen)
        else {
            return Ok(());
        };
        let mut batches = Vec::with_capacity(changes.len());
        for (index, change) in &changes {
            batches.push(self.plan.entries[*index].feed.commit(change).await?);
            self.note_deletes(*index, &change.before, &change.after);
        }
        self.seen = first.after.version;
        outbox.send_commit(&first.after, &batches, self.plan.marks_commits).await
    }

    async fn catch_up(&mut self, since: Arc<Snapshot>, outbox: &mut Outbox) -> CallResult<()> {
        outbox.metrics.catch_ups.add(1);
        let newest = self.plan.device.snapshot();
        // The client has later values than `since` if it fell behind before its first round was
        // out. Then a difference could miss a leaf that changed back.
        let is_ahead = since.version < self.seen;
        for (index, _) in on_change(&self.plan.clone()) {
            self.note_deletes(index, &since, &newest);
        }
        self.seen = newest.version;
        let (plan, new) = (self.plan.clone(), newest.clone());
        let encode = move |(_, Entry { feed, .. }): (usize, &Entry)| {
            if is_ahead { feed.sample(Some(&since), &new, 0) } else { feed.catch_up(&since, &new) }
        };
        let batches: Vec<_> =
            self.workers.run(move || on_change(&plan).map(encode).collect()).await?;
        outbox.send_commit(&newest, &batches, self.plan.marks_commits).await
    }

    /// A delete among TARGET_DEFINED's events covers sampled leaves too, so they start afresh.
    fn note_deletes(&mut self, index: usize, before: &Snapshot, after: &Snapshot) {
        let feed = &self.plan.entries[index].feed;
        if feed.topic.subset == Subset::Events
            && feed.encoder.deletes_subtree(&feed.topic, after.tree.changes_since(&before.tree))
        {
            self.sampled[index + 1] = None;
        }
    }
}

impl Drop for PresentReader {
    fn drop(&mut self) {
        for (_, Entry { feed, .. }) in on_change(&self.plan) {
            self.plan.device.watchers.remove(feed.id, &feed.topic.selector, &self.inbox);
        }
    }
}
