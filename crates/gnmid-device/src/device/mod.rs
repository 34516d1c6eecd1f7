//! One device: its current tree, its backend, and the order of its commits.

mod configure;
mod prototype;
mod reboot;
mod translation;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::ArcSwap;
use gnmid_schema::{NodeId, Schema};
use gnmid_store::{Storage, Tree};
use parking_lot::{Mutex, MutexGuard};
pub use prototype::Prototype;
use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::Instant;
pub(crate) use translation::Preview;
use translation::Translation;

use crate::backend::{Backend, BackendError, Datastore, Event, Incident, Notifier};
use crate::clock::Clock;
use crate::error::Result;
use crate::history::{History, HistoryError, HistoryLimits};
use crate::schema_cache::SchemaCache;
use crate::snapshot::{Cause, ConfigCommit, Snapshot};
use crate::watch::Watchers;

/// How long a reader waits for a write to end, before it makes do with the last poll.
const POLL_PATIENCE: Duration = Duration::from_millis(250);

/// A tree with a backend behind it. Writers hold its lock, and readers take snapshots.
pub struct Device {
    /// What follows from its schema.
    pub cache: Arc<SchemaCache>,
    /// Its time, which began when it first started.
    pub clock: Clock,
    /// Everybody who wants its changes.
    pub watchers: Watchers,
    current: ArcSwap<Snapshot>,
    writer: Mutex<Writer>,
    /// Whether the lock is held for a poll, which is worth waiting for.
    is_polling: AtomicBool,
    commits: watch::Sender<()>,
    /// While it reboots, when it will be back.
    back_at: watch::Sender<Option<Instant>>,
    /// Set if it shows another device in a family.
    translation: Option<Translation>,
    /// The devices that show this one, one for each family. They change only under its lock.
    translated: ArcSwap<Vec<Arc<Device>>>,
}

/// What the write lock protects. A writer that panics has only changed its own copy of the tree.
struct Writer {
    backend: Box<dyn Backend>,
    /// When each polled node was last refreshed.
    polled_at: BTreeMap<NodeId, Option<Instant>>,
    history: Option<History>,
    storage: Option<Storage>,
    /// What the pending commit made, if others can change the configuration before it is settled.
    pending: Option<Tree>,
}

impl Device {
    /// Starts `backend` with a valid configuration.
    pub fn new(tree: Tree, backend: Box<dyn Backend>) -> Result<Self> {
        Self::with_clock(tree, backend, Clock::start())
    }

    /// The same, as of the start of `clock`.
    pub fn with_clock(mut tree: Tree, mut backend: Box<dyn Backend>, clock: Clock) -> Result<Self> {
        backend.apply(&Tree::new(tree.schema().clone()), &mut tree, clock.first_moment())?;
        let cache = Arc::new(SchemaCache::new(tree.schema().clone(), backend.polled()));
        Ok(Self::starting_at(Snapshot::first(tree, clock.now()), cache, clock, backend))
    }

    /// A device that only holds `tree`, so that other data than the models' is served as they are.
    pub fn without_backend(tree: Tree, cache: Arc<SchemaCache>, clock: Clock) -> Self {
        let first = Snapshot::first(tree, clock.now());
        Self::starting_at(first, cache, clock, Box::new(Datastore))
    }

    fn starting_at(
        first: Snapshot,
        cache: Arc<SchemaCache>,
        clock: Clock,
        backend: Box<dyn Backend>,
    ) -> Self {
        let polled_at = backend.polled().into_iter().map(|node| (node, None)).collect();
        let writer = Writer { backend, polled_at, history: None, storage: None, pending: None };
        Self {
            cache,
            clock,
            watchers: Watchers::default(),
            current: ArcSwap::from_pointee(first),
            writer: Mutex::new(writer),
            is_polling: false.into(),
            commits: watch::Sender::new(()),
            back_at: watch::Sender::new(None),
            translation: None,
            translated: ArcSwap::default(),
        }
    }

    /// The schema of its tree.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.cache.schema
    }

    /// Its data as the latest commit left it.
    pub fn tree(&self) -> Tree {
        self.snapshot().tree.clone()
    }

    /// What the latest commit left.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load_full()
    }

    /// Tells that there has been a commit.
    pub fn watch_commits(&self) -> watch::Receiver<()> {
        self.commits.subscribe()
    }

    /// From now on, commits what the backend announces. It needs a Tokio runtime.
    pub fn follow_backend(self: &Arc<Self>) {
        let (notifier, mut wake_ups) = Notifier::new();
        self.writer.lock().backend.listen(notifier);
        let device = Arc::downgrade(self);
        tokio::spawn(async move {
            while let Some(device) = wake_ups.recv().await.and_then(|()| device.upgrade()) {
                let _ = spawn_blocking(move || device.commit_events()).await;
            }
        });
    }

    fn commit_events(&self) {
        let mut writer = self.writer.lock();
        while self.commit_event(&mut writer) {
            MutexGuard::bump(&mut writer);
        }
    }

    /// Returns whether there was one.
    fn commit_event(&self, writer: &mut Writer) -> bool {
        let mut tree = self.tree();
        let cause = match writer.backend.next_event(&mut tree, self.clock.now()) {
            Ok(None) => return false,
            Ok(Some(Event::State)) => Cause::State,
            Ok(Some(Event::Configuration)) => Cause::Configuration { confirm_id: None },
            Err(error) => {
                tracing::warn!("an event on the device was not taken in: {error}");
                return false;
            }
        };
        self.commit(writer, tree, cause, &[]);
        true
    }

    /// Edits and commits state. Returns the time of the commit.
    pub fn write_state<E>(&self, edit: impl FnOnce(&mut Tree) -> Result<(), E>) -> Result<i64, E> {
        let mut writer = self.writer.lock();
        let old = self.snapshot();
        let mut tree = old.tree.clone();
        edit(&mut tree)?;
        writer.backend.note_state(&old.tree, &tree, self.clock.now());
        Ok(self.commit(&mut writer, tree, Cause::State, &[]))
    }

    /// Commits what `incident` does, as of the moment at which it was `due`.
    pub fn inject(&self, incident: &Incident, due: Instant) -> Result<(), BackendError> {
        let mut writer = self.writer.lock();
        let mut tree = self.tree();
        writer.backend.inject(incident, &mut tree, self.clock.at(due))?;
        self.commit(&mut writer, tree, Cause::State, &[]);
        Ok(())
    }

    /// A snapshot whose `polled` nodes are no older than `since`. Those who ask for the same
    /// moment share one poll. During a long write it is the current snapshot, as it is.
    pub fn fresh_snapshot(&self, polled: &[NodeId], since: Instant) -> Arc<Snapshot> {
        if !polled.is_empty() {
            match self.native() {
                Some((family, native)) => native.poll(&family.native_polls(polled), since),
                None => self.poll(polled, since),
            }
        }
        self.snapshot()
    }

    fn poll(&self, polled: &[NodeId], since: Instant) {
        let mut writer = loop {
            match self.writer.try_lock_for(POLL_PATIENCE) {
                Some(writer) => break writer,
                None if self.is_polling.load(Relaxed) => {}
                None => return,
            }
        };
        self.is_polling.store(true, Relaxed);
        let now = Instant::now();
        let mut stale = Vec::new();
        for node in polled {
            if let Some(polled_at) = writer.polled_at.get_mut(node)
                && polled_at.is_none_or(|at| at < since)
            {
                *polled_at = Some(now);
                stale.push(*node);
            }
        }
        if !stale.is_empty() {
            let mut tree = self.tree();
            if let Err(error) = writer.backend.poll(&stale, &mut tree, self.clock.now()) {
                tracing::warn!("serving older state, since the backend failed: {error}");
            } else {
                self.commit(&mut writer, tree, Cause::Poll, &[]);
            }
        }
        self.is_polling.store(false, Relaxed);
    }

    /// Starts the history, with the current snapshot.
    pub(crate) fn keep_history(&self, limits: HistoryLimits) {
        let mut writer = self.writer.lock();
        writer.history = History::new(limits, &self.snapshot());
    }

    /// The same, for a device whose present data counts as having always been there.
    pub fn keep_history_from_the_beginning(&self) {
        let mut writer = self.writer.lock();
        writer.history = History::from_the_beginning(&self.snapshot());
    }

    /// Reads its past. It waits for the lock, so that no earlier commit is missing.
    pub fn read_history<T>(
        &self,
        read: impl FnOnce(&History) -> Result<T, HistoryError>,
    ) -> Result<T, HistoryError> {
        let native = self.native();
        let _native_lock = native.as_ref().map(|(_, native)| native.writer.lock());
        let mut writer = self.writer.lock();
        let history = writer.history.as_mut().ok_or(HistoryError::NotKept)?;
        history.advance_to(self.clock.now());
        read(history)
    }

    /// Publishes `tree` here and in each family, for which there may be `previews`.
    fn commit(&self, writer: &mut Writer, tree: Tree, cause: Cause, previews: &[Preview]) -> i64 {
        let old = self.snapshot();
        let version = old.version + 1;
        let last_config = match &cause {
            Cause::Configuration { confirm_id } => {
                ConfigCommit { version, confirm_id: confirm_id.clone() }
            }
            Cause::State | Cause::Poll => old.last_config.clone(),
        };
        let moment = self.clock.now();
        let new =
            Arc::new(Snapshot { version, time: moment.timestamp(), moment, tree, last_config });
        self.publish(writer, &old, &new, &cause);
        self.publish_translations(&old, &new, &cause, previews);
        new.time
    }

    fn publish(
        &self,
        writer: &mut Writer,
        old: &Arc<Snapshot>,
        new: &Arc<Snapshot>,
        cause: &Cause,
    ) {
        self.watchers.announce(old, new, || self.current.store(new.clone()));
        // Failure means that nobody is waiting.
        let _ = self.commits.send(());
        if let Some(history) = &mut writer.history {
            history.record(new, cause);
        }
    }

    /// Whether a write would have to wait for another just now.
    pub(crate) fn is_busy(&self) -> bool {
        self.writer.is_locked()
    }
}
