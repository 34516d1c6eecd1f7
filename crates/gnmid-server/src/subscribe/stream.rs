//! One device in a STREAM subscription: its first round, then commits as they come, and ticks.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};
use tonic::Status;

use super::Lane;
use super::outbox::Outbox;
use super::plan::{Entry, Plan};
use super::timer::{Action, Tick, Timers};
use gnmid_device::Snapshot;
use gnmid_device::Subset;
use gnmid_device::{Change, Delivery, Inbox};

/// With fewer subscribers to a feed, each commit is written at once.
const LEAST_CROWD: usize = 4;
const PAUSE_A_SUBSCRIBER: Duration = Duration::from_micros(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(5);

/// A plan's place among the device's watchers, for as long as this lives.
struct Watch {
    plan: Arc<Plan>,
    inbox: Arc<Inbox>,
}

impl Watch {
    fn start(plan: Arc<Plan>) -> Self {
        let inbox = Arc::default();
        on_change(&plan).for_each(|(index, entry)| {
            plan.device.watchers.add(entry.feed.id, entry.feed.selector(), &inbox, index)
        });
        Self { plan, inbox }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        on_change(&self.plan).for_each(|(_, entry)| {
            self.plan.device.watchers.remove(entry.feed.id, entry.feed.selector(), &self.inbox)
        });
    }
}

fn on_change(plan: &Plan) -> impl Iterator<Item = (usize, &Entry)> {
    plan.entries.iter().enumerate().filter(|(_, entry)| entry.timing.sample.is_none())
}

pub(super) struct Stream {
    plan: Arc<Plan>,
    outbox: Outbox,
    watch: Watch,
    timers: Timers,
    /// The version up to which changes have been sent.
    seen: u64,
    /// For each sampled entry, the snapshot that the client has its values from.
    sampled: Vec<Option<Arc<Snapshot>>>,
}

impl Stream {
    /// Sends the current values.
    pub(super) async fn start(mut lane: Lane) -> Result<Self, Status> {
        // Watching starts before the first snapshot is taken, so that no commit falls between.
        let (watch, timers) = (Watch::start(lane.plan.clone()), Timers::new(&lane.plan));
        let first = lane.send_current().await?;
        let Lane { plan, outbox } = lane;
        let sampled =
            plan.entries.iter().map(|entry| entry.timing.sample.map(|_| first.clone())).collect();
        Ok(Self { plan, outbox, watch, timers, seen: first.version, sampled })
    }

    pub(super) async fn run(mut self) -> Result<(), Status> {
        self.timers.fire();
        loop {
            let due = self.timers.next_due();
            let tick = async {
                match due {
                    Some(due) => sleep_until(due).await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                biased;
                () = tick => self.tick().await?,
                delivery = self.watch.inbox.next() => self.deliver_burst(delivery).await?,
            }
        }
    }

    /// A write to the socket costs far more than a small notification. So after a commit that
    /// woke a crowd, the next ones get a moment to gather, and then leave in one write.
    async fn deliver_burst(&mut self, first: Delivery) -> Result<(), Status> {
        let crowd = if let Delivery::Commit(changes) = &first {
            changes.first().map_or(0, |(_, change)| change.subscribers)
        } else {
            0
        };
        let turns = self.plan.turns.clone();
        let turn = if let Delivery::CatchUp(_) = first { turns.round().await } else { None };
        self.deliver(first).await?;
        drop(turn);
        if crowd < LEAST_CROWD {
            return Ok(());
        }
        // Bounded by version, so that a steady flow of commits cannot hold off the ticks.
        let newest = self.plan.device.snapshot().version;
        while let Some(delivery) = self.watch.inbox.take(newest) {
            self.deliver(delivery).await?;
        }
        sleep(PAUSE_A_SUBSCRIBER.saturating_mul(crowd as u32).min(LONGEST_PAUSE)).await;
        Ok(())
    }

    async fn deliver(&mut self, delivery: Delivery) -> Result<(), Status> {
        match delivery {
            Delivery::Commit(changes) => self.commit(&changes).await,
            Delivery::CatchUp(since) => self.catch_up(since).await,
        }
    }

    async fn commit(&mut self, changes: &[(usize, Arc<Change>)]) -> Result<(), Status> {
        let Some((_, first)) = changes.first().filter(|(_, first)| first.after.version > self.seen)
        else {
            return Ok(());
        };
        let mut batches = Vec::with_capacity(changes.len());
        for (index, change) in changes {
            batches.push(self.plan.entries[*index].feed.shared_commit(change).await?);
            self.note_deletes(*index, &change.before, &change.after);
        }
        self.seen = first.after.version;
        self.outbox.send_commit(&first.after, &batches, self.plan.marks_commits).await
    }

    async fn catch_up(&mut self, since: Arc<Snapshot>) -> Result<(), Status> {
        self.outbox.metrics.catch_ups.add(1);
        let (plan, newest) = (self.plan.clone(), self.plan.device.snapshot());
        let (old, new) = (since.clone(), newest.clone());
        // The client has later values than `since` if it fell behind before its first round was
        // out. Then a difference could miss a leaf that changed back.
        let is_ahead = since.version < self.seen;
        let batches = self
            .plan
            .turns
            .workers
            .work(move || {
                let encode = |(_, entry): (usize, &Entry)| match is_ahead {
                    true => entry.feed.everything(Some(&old), &new),
                    false => entry.feed.catch_up(&old, &new),
                };
                on_change(&plan).map(encode).collect::<Vec<_>>()
            })
            .await?;
        on_change(&self.plan.clone())
            .for_each(|(index, _)| self.note_deletes(index, &since, &newest));
        self.seen = newest.version;
        self.outbox.send_commit(&newest, &batches, self.plan.marks_commits).await
    }

    /// A delete among TARGET_DEFINED's events covers sampled leaves too, so they start afresh.
    fn note_deletes(&mut self, index: usize, before: &Snapshot, after: &Snapshot) {
        let entry = &self.plan.entries[index];
        if entry.part == Subset::Events && entry.feed.deletes_subtree(before, after) {
            self.sampled[index + 1] = None;
        }
    }

    async fn tick(&mut self) -> Result<(), Status> {
        let turns = self.plan.turns.clone();
        let _turn = turns.round().await;
        let ticks = self.timers.fire();
        let (plan, asked_at) = (
            self.plan.clone(),
            ticks.iter().map(|tick| tick.at).max().unwrap_or_else(Instant::now),
        );
        let polled: Vec<_> = ticks
            .iter()
            .flat_map(|tick| plan.entries[tick.entry].feed.polled.iter().copied())
            .collect();
        let device = plan.device.clone();
        let mut snapshot = match polled.is_empty() {
            true => device.snapshot(),
            false => {
                self.plan
                    .turns
                    .workers
                    .work(move || device.fresh_snapshot(&polled, asked_at))
                    .await?
            }
        };
        // Changes go first, so that no sample is overtaken by something older.
        while let Some(delivery) = self.watch.inbox.take(snapshot.version) {
            self.deliver(delivery).await?;
            if self.seen > snapshot.version {
                snapshot = plan.device.snapshot();
            }
        }

        let sends = ticks.into_iter().filter(|tick| tick.action != Action::Poll).map(|tick| {
            let is_sampled = plan.entries[tick.entry].timing.sample.is_some();
            (
                tick,
                if is_sampled { self.sampled[tick.entry].replace(snapshot.clone()) } else { None },
            )
        });
        let sends: Vec<_> = sends.collect();
        if sends.is_empty() {
            return Ok(());
        }
        let time = plan.device.clock.timestamp();
        let batches = self
            .plan
            .turns
            .workers
            .work(move || {
                let encode = |(tick, last): &(Tick, Option<Arc<Snapshot>>)| {
                    let feed = &plan.entries[tick.entry].feed;
                    match (tick.action, last) {
                        (Action::SendChanges, Some(last)) if tick.missed > 0 => {
                            feed.catch_up(last, &snapshot)
                        }
                        (Action::SendChanges, Some(last)) => feed.changes(last, &snapshot),
                        _ if tick.missed > 0 => {
                            feed.late_sample(last.as_ref(), &snapshot, tick.missed)
                        }
                        _ => feed.everything(last.as_ref(), &snapshot),
                    }
                };
                sends.iter().map(encode).collect::<Vec<_>>()
            })
            .await?;
        self.outbox.send(time, &batches).await
    }
}
