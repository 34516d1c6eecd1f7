//! A STREAM subscription after its sync: commits as they come, and timers.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;
use tokio::time::{Instant, sleep_until};

use super::outbox::{End, Outbox};
use super::plan::Plan;
use super::send_current;
use crate::catalog::Part;
use crate::device::Snapshot;
use crate::service::off_runtime;

/// How often ON_CHANGE looks at state that the backend does not announce, such as counters.
const ON_CHANGE_POLL_INTERVAL: Duration = Duration::from_secs(1);

pub(super) async fn run(plan: &Arc<Plan>, outbox: &mut Outbox) -> Result<(), End> {
    // Watching starts before the first snapshot is taken, so that no commit falls between.
    let is_watching = plan.entries.iter().any(|entry| entry.timing.sample.is_none());
    let commits = is_watching.then(|| plan.device.watch());
    let mut timers = timers(plan);
    let seen = send_current(plan, outbox).await?;
    let mut stream = Stream {
        plan,
        outbox,
        commits,
        sampled: vec![Some(seen.clone()); plan.entries.len()],
        seen,
    };
    timers.iter_mut().for_each(Timer::skip_missed);
    loop {
        let due = timers.iter().map(|timer| timer.due).min();
        tokio::select! {
            biased;
            () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                let now = Instant::now();
                let mut fired = Vec::new();
                for timer in timers.iter_mut().filter(|timer| timer.due <= now) {
                    fired.push(*timer);
                    timer.skip_missed();
                }
                stream.fire(fired).await?;
            }
            commit = stream.next_commit() => stream.advance(commit).await?,
        }
    }
}

#[derive(Clone, Copy)]
struct Timer {
    due: Instant,
    period: Duration,
    entry: usize,
    action: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    SendAll,
    SendChanges,
    /// Only refresh; what changes arrives as a commit.
    Poll,
}

impl Timer {
    /// Moves to the first tick that is still to come. A slow reader gets fewer samples, never a burst.
    fn skip_missed(&mut self) {
        let now = Instant::now();
        if self.due <= now {
            let into_period = (now - self.due).as_nanos() % self.period.as_nanos();
            self.due = now + (self.period - Duration::from_nanos(into_period as u64));
        }
    }
}

fn timers(plan: &Plan) -> Vec<Timer> {
    let mut timers = Vec::new();
    let now = Instant::now();
    for (index, entry) in plan.entries.iter().enumerate() {
        let mut add = |start: Instant, period, action| {
            timers.push(Timer { due: start + period, period, entry: index, action })
        };
        if let Some(period) = entry.timing.heartbeat {
            add(now, period, Action::SendAll);
        }
        match entry.timing.sample {
            Some(period) if entry.timing.suppress_redundant => {
                add(entry.feed.epoch, period, Action::SendChanges)
            }
            Some(period) => add(entry.feed.epoch, period, Action::SendAll),
            None if entry.part == Part::All && !entry.feed.polled.is_empty() => {
                add(entry.feed.epoch, ON_CHANGE_POLL_INTERVAL, Action::Poll);
            }
            None => {}
        }
    }
    timers
}

struct Stream<'a> {
    plan: &'a Arc<Plan>,
    outbox: &'a mut Outbox,
    commits: Option<Receiver<Arc<Snapshot>>>,
    /// The snapshot up to which changes have been sent.
    seen: Arc<Snapshot>,
    /// For each sampled entry, the snapshot that the client has its values from.
    sampled: Vec<Option<Arc<Snapshot>>>,
}

impl Stream<'_> {
    /// A subscriber that keeps up gets every commit. One that lags jumps to the newest.
    async fn next_commit(&mut self) -> Arc<Snapshot> {
        let Some(commits) = &mut self.commits else { return std::future::pending().await };
        match commits.recv().await {
            Ok(commit) => commit,
            Err(RecvError::Lagged(_) | RecvError::Closed) => {
                *commits = self.plan.device.watch();
                self.plan.device.snapshot()
            }
        }
    }

    async fn advance(&mut self, commit: Arc<Snapshot>) -> Result<(), End> {
        if commit.version <= self.seen.version {
            return Ok(());
        }
        let mut batches = Vec::new();
        for (index, entry) in
            self.plan.entries.iter().enumerate().filter(|(_, entry)| entry.timing.sample.is_none())
        {
            self.sampled[index] = None;
            let changes = entry.feed.changes(&self.seen, &commit);
            if changes.is_empty() {
                continue;
            }
            // The delete covered the sampled leaves too, so their next sample starts afresh.
            if entry.part == Part::Events && entry.feed.deletes_subtree(&self.seen, &commit) {
                self.sampled[index + 1] = None;
            }
            batches.push(changes);
        }
        self.seen = commit;
        self.outbox.send_commit(&self.seen, &batches, self.plan.marks_commits).await
    }

    async fn fire(&mut self, mut fired: Vec<Timer>) -> Result<(), End> {
        // A heartbeat makes a sample of the same moment needless.
        fired.dedup_by_key(|timer| timer.entry);
        let Some(tick) = fired.iter().map(|timer| timer.due).max() else { return Ok(()) };
        let polled: Vec<_> = fired
            .iter()
            .flat_map(|timer| self.plan.entries[timer.entry].feed.polled.iter().copied())
            .collect();
        let device = self.plan.device.clone();
        let fresh = match polled.is_empty() {
            true => device.snapshot(),
            false => off_runtime(move || device.fresh_snapshot(&polled, tick)).await?,
        };
        // Changes go first, so that no sample is overtaken by something older.
        while self.commits.is_some() && self.seen.version < fresh.version {
            let commit = self.next_commit().await;
            self.advance(commit).await?;
        }
        if self.commits.is_none() {
            self.seen = fresh;
        }

        let (plan, seen) = (self.plan.clone(), self.seen.clone());
        let sends = fired.into_iter().filter(|timer| timer.action != Action::Poll).map(|timer| {
            let is_sampled = plan.entries[timer.entry].timing.sample.is_some();
            (timer, if is_sampled { self.sampled[timer.entry].replace(seen.clone()) } else { None })
        });
        let sends: Vec<_> = sends.collect();
        let time = self.plan.device.clock.timestamp();
        let batches = off_runtime(move || {
            let render = |(timer, last): &(Timer, Option<Arc<Snapshot>>)| match (timer.action, last)
            {
                (Action::SendChanges, Some(last)) => {
                    plan.entries[timer.entry].feed.changes(last, &seen)
                }
                _ => plan.entries[timer.entry].feed.everything(last.as_ref(), &seen),
            };
            sends.iter().map(render).collect::<Vec<_>>()
        })
        .await?;
        self.outbox.send(time, &batches).await
    }
}
