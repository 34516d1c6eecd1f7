//! The commits that wait for one subscriber.
//!
//! One that keeps up gets every commit. One that falls too far behind keeps only where it was, and
//! later jumps to the newest tree by a difference, so a stalled reader's memory does not grow.

use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{Notify, OnceCell};

use crate::snapshot::Snapshot;

/// How much tree the waiting commits may hold. Subscribers share it, so it is not spent on each.
const BACKLOG_BYTES: usize = 8 << 20;
/// So many commits may wait however large they are.
const LEAST_BACKLOG: usize = 4;
/// What a waiting commit counts as besides its part of the tree. It caps them at about 1,000.
const COMMIT_BYTES: usize = 8 << 10;

/// One commit, for the subscribers of one feed.
pub struct Change {
    /// The snapshot before it.
    pub before: Arc<Snapshot>,
    /// The snapshot that it made.
    pub after: Arc<Snapshot>,
    /// How many subscribers the feed has.
    pub subscribers: usize,
    /// About how much of the tree is new.
    pub bytes: usize,
    /// Its notifications. The first subscriber to need them encodes them for all.
    pub encoded: OnceCell<Arc<[Bytes]>>,
}

/// What a subscriber is to do next.
pub enum Delivery {
    /// Send one commit: its change for each of these entries of the subscription.
    Commit(Vec<(usize, Arc<Change>)>),
    /// Commits were dropped. Send what differs from this snapshot, which the client has.
    CatchUp(Arc<Snapshot>),
}

/// The commits that wait for one subscriber.
#[derive(Default)]
pub struct Inbox {
    queue: Mutex<Queue>,
    arrival: Notify,
}

#[derive(Default)]
struct Queue {
    changes: VecDeque<(usize, Arc<Change>)>,
    commits: usize,
    bytes: usize,
    /// The newest version whose changes are all in.
    released: u64,
    /// Once commits are dropped: the snapshot before the first, and the version of the last.
    behind: Option<(Arc<Snapshot>, u64)>,
}

impl Inbox {
    pub(super) fn add(&self, entry: usize, change: &Arc<Change>) {
        let mut queue = self.queue.lock();
        if let Some((_, dropped)) = &mut queue.behind {
            *dropped = change.after.version;
            return;
        }
        if queue.changes.back().is_none_or(|(_, last)| last.after.version != change.after.version) {
            let bytes = change.bytes + COMMIT_BYTES;
            if queue.commits >= LEAST_BACKLOG && queue.bytes + bytes > BACKLOG_BYTES {
                let behind = queue
                    .changes
                    .front()
                    .map(|(_, oldest)| (oldest.before.clone(), change.after.version));
                *queue = Queue { behind, ..Queue::default() };
                return;
            }
            queue.commits += 1;
            queue.bytes += bytes;
        }
        queue.changes.push_back((entry, change.clone()));
    }

    pub(super) fn release(&self, version: u64) {
        if std::mem::replace(&mut self.queue.lock().released, version) != version {
            self.arrival.notify_one();
        }
    }

    /// Waits for a delivery. Dropping the future loses none.
    pub async fn next(&self) -> Delivery {
        loop {
            if let Some(delivery) = self.take_released() {
                return delivery;
            }
            self.arrival.notified().await;
        }
    }

    /// The next delivery up to `version`, which is that of a published snapshot.
    pub fn take(&self, version: u64) -> Option<Delivery> {
        self.queue.lock().take(version)
    }

    fn take_released(&self) -> Option<Delivery> {
        let mut queue = self.queue.lock();
        let released = queue.released;
        queue.take(released)
    }
}

impl Queue {
    fn take(&mut self, version: u64) -> Option<Delivery> {
        // Catching up reads the current snapshot, which must have every commit that was dropped.
        if let Some((since, _)) = self.behind.take_if(|(_, dropped)| *dropped <= version) {
            return Some(Delivery::CatchUp(since));
        }
        let (_, first) =
            self.changes.front().filter(|(_, first)| first.after.version <= version)?;
        let next = first.after.version;
        self.bytes -= first.bytes + COMMIT_BYTES;
        let count =
            self.changes.iter().take_while(|(_, change)| change.after.version == next).count();
        self.commits -= 1;
        let mut changes: Vec<_> = self.changes.drain(..count).collect();
        changes.sort_unstable_by_key(|&(entry, _)| entry);
        Some(Delivery::Commit(changes))
    }
}
