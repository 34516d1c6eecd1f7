//! One device: its current tree, its backend, and the order of its commits.

mod prototype;
mod views;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use arc_swap::ArcSwap;
use gnmid_backends::scenario::Incident;
use gnmid_backends::tables::{Database, Tables};
use gnmid_backends::{Backend, BackendError, Datastore, Doorbell, Event};
use gnmid_codec::cli::LineError;
use gnmid_schema::{NodeId, Schema};
use gnmid_store::{EditError, Storage, StorageError, Transaction, Tree};
use gnmid_translate::WriteError;
use gnmid_views::config_db::{Fields, RowId};
use parking_lot::{Mutex, MutexGuard};
pub use prototype::Prototype;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use crate::catalog::Catalog;
use crate::clock::Clock;
use crate::family::Translation;
use crate::history::{History, HistoryLimits};
use crate::service::off_runtime;
use crate::status::CallError;
use crate::subscribe::Watchers;

/// How long a reader waits for a write to end, before it makes do with the last poll.
const POLL_PATIENCE: Duration = Duration::from_millis(250);
/// How many of a backend's events may go ahead of a Set, so that a flood cannot shut it out.
const EVENTS_BEFORE_A_SET: usize = 64;

/// The tree as one commit left it.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) version: u64,
    /// Nanoseconds since the Unix epoch.
    pub(crate) time: i64,
    pub(crate) tree: Tree,
    pub(crate) last_set: SetMark,
}

/// The latest commit of configuration, as config subscriptions announce it.
#[derive(Clone, Debug, Default)]
pub(crate) struct SetMark {
    pub(crate) version: u64,
    pub(crate) confirm_id: Option<Arc<str>>,
}

/// What made a commit.
pub(crate) enum Cause {
    Configuration { confirm_id: Option<Arc<str>> },
    State,
    Poll,
}

/// A tree with a backend behind it. Writers take turns; readers take snapshots.
pub struct Device {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) clock: Clock,
    /// When its backend started.
    booted: SystemTime,
    /// Whether its tree has always been what it is, so that it needs no history.
    pub(crate) is_constant: bool,
    /// Rows of CONFIG_DB that have no place in the tree.
    pub(crate) unmodelled_rows: Arc<[(RowId, Fields)]>,
    /// Set if it is a family's view of another device.
    pub(crate) translation: Option<Translation>,
    /// Its own views, one for each family. They change only in a writer's turn.
    views: ArcSwap<Vec<Arc<Device>>>,
    current: ArcSwap<Snapshot>,
    writer: Mutex<Writer>,
    /// Whether the turn is a poll's, which is worth waiting for.
    is_polling: AtomicBool,
    pub(crate) watchers: Watchers,
    commits: watch::Sender<()>,
}

struct Writer {
    backend: Box<dyn Backend>,
    /// When each polled node was last refreshed.
    polled_at: Vec<(NodeId, Option<Instant>)>,
    history: Option<History>,
    storage: Option<Storage>,
    /// What the pending commit made, if others can change the configuration before it is settled.
    pending: Option<Tree>,
}

impl Writer {
    fn save(&mut self, old: &Tree, new: &Tree, pending: Option<&str>) -> Result<(), CommitError> {
        let Some(storage) = &mut self.storage else { return Ok(()) };
        let saved = storage.save(old, new, pending);
        Ok(saved.inspect_err(|error| tracing::error!("cannot write to {error}"))?)
    }
}

/// Why a change was not committed.
#[derive(Debug, thiserror::Error)]
pub enum CommitError {
    /// It is not valid.
    #[error(transparent)]
    Edit(#[from] EditError),
    /// It is not valid in the family that it was written in, whose path the error has.
    #[error(transparent)]
    Translated(EditError),
    /// It is, but the native models cannot hold it.
    #[error(transparent)]
    Untranslatable(#[from] WriteError),
    /// That family is no longer served as it was.
    #[error("the translator of origin {0} was unloaded or replaced")]
    Unloaded(String),
    /// One of its lines of text is not.
    #[error(transparent)]
    Line(#[from] LineError),
    /// It is valid, but the backend did not carry it out.
    #[error(transparent)]
    Backend(#[from] BackendError),
    /// It is valid, but would not have outlasted a restart.
    #[error("nothing was changed, since the configuration could not be stored: {0}")]
    Storage(#[from] StorageError),
}

impl Device {
    /// Starts `backend` with a valid configuration.
    pub fn new(mut tree: Tree, mut backend: Box<dyn Backend>) -> Result<Self, CommitError> {
        let clock = Clock::start();
        let booted = clock.now();
        backend.apply(&Tree::new(tree.schema().clone()), &mut tree, booted)?;
        let catalog = Arc::new(Catalog::new(tree.schema().clone(), backend.polled()));
        let first =
            Snapshot { version: 0, time: clock.timestamp(), tree, last_set: SetMark::default() };
        Ok(Self { booted, ..Self::starting_at(first, catalog, clock, backend) })
    }

    fn starting_at(
        first: Snapshot,
        catalog: Arc<Catalog>,
        clock: Clock,
        backend: Box<dyn Backend>,
    ) -> Self {
        let polled_at = backend.polled().into_iter().map(|node| (node, None)).collect();
        Self {
            catalog,
            current: ArcSwap::from_pointee(first),
            clock,
            booted: clock.now(),
            is_constant: false,
            unmodelled_rows: Arc::default(),
            translation: None,
            views: ArcSwap::default(),
            writer: Mutex::new(Writer {
                backend,
                polled_at,
                history: None,
                storage: None,
                pending: None,
            }),
            is_polling: false.into(),
            watchers: Watchers::default(),
            commits: watch::Sender::new(()),
        }
    }

    /// A device with no backend that is served beside this one, and tells the same time.
    pub(crate) fn companion(&self, tree: Tree, is_constant: bool) -> Result<Self, CommitError> {
        Ok(Self { clock: self.clock, is_constant, ..Self::new(tree, Box::new(Datastore))? })
    }

    /// Shows these rows, which no model has, in CONFIG_DB, unless the backend has its own.
    pub fn with_unmodelled_rows(self, unmodelled_rows: Vec<(RowId, Fields)>) -> Self {
        Self { unmodelled_rows: unmodelled_rows.into(), ..self }
    }

    /// The native schema.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.catalog.schema
    }

    pub(crate) fn tables(&self, database: Database) -> Option<Box<dyn Tables>> {
        self.writer().backend.tables(database)
    }

    /// Has every later change of configuration stored. `resume` gets the current tree.
    pub fn store_with(
        &self,
        resume: impl FnOnce(&Tree) -> Result<Storage, StorageError>,
    ) -> Result<(), StorageError> {
        let mut writer = self.writer();
        writer.storage = Some(resume(&self.snapshot().tree)?);
        Ok(())
    }

    /// Edits, validates, applies, stores and commits configuration. Returns the time of the commit.
    pub fn configure(
        &self,
        edit: impl FnOnce(&mut Transaction) -> Result<(), EditError>,
    ) -> Result<i64, CommitError> {
        self.configure_as(None, |draft| Ok(edit(draft)?), |_| Ok(()))
    }

    /// The same, as the confirmed commit `confirm_id` if there is one. Only the id of that is
    /// stored until it is confirmed, so a restart rolls it back. `check` may still refuse the
    /// valid tree, before the backend sees it.
    pub(crate) fn configure_as(
        &self,
        confirm_id: Option<Arc<str>>,
        edit: impl FnOnce(&mut Transaction) -> Result<(), CommitError>,
        check: impl FnOnce(&Tree) -> Result<(), CommitError>,
    ) -> Result<i64, CommitError> {
        self.change(confirm_id.clone(), edit, check, |writer, old, new| match confirm_id {
            Some(id) => {
                writer.pending = writer.backend.holds_configuration().then(|| new.without_index());
                writer.save(old, old, Some(&id))
            }
            None => writer.save(old, new, None),
        })
    }

    /// Stores the pending commit, which was made on `before`.
    pub(crate) fn confirm(&self, before: &Tree) -> Result<(), CommitError> {
        let mut writer = self.writer();
        writer.pending = None;
        writer.save(before, &self.snapshot().tree, None)
    }

    /// Takes back the pending commit `id`. `before` is what is stored, so no disk can stop this.
    pub(crate) fn roll_back(&self, id: Arc<str>, before: &Tree) -> Result<i64, CommitError> {
        let after = self.writer().pending.clone();
        let restore = |draft: &mut Transaction| {
            match after {
                Some(after) => draft.undo(before, &after),
                None => draft.restore(before),
            }
            Ok(())
        };
        self.change(
            Some(id),
            restore,
            |_| Ok(()),
            |writer, _, _| {
                writer.pending = None;
                writer.save(before, before, None).or(Ok(()))
            },
        )
    }

    fn change(
        &self,
        confirm_id: Option<Arc<str>>,
        edit: impl FnOnce(&mut Transaction) -> Result<(), CommitError>,
        check: impl FnOnce(&Tree) -> Result<(), CommitError>,
        store: impl FnOnce(&mut Writer, &Tree, &Tree) -> Result<(), CommitError>,
    ) -> Result<i64, CommitError> {
        let mut writer = self.writer();
        // The change is to be judged against the device as it is now.
        (0..EVENTS_BEFORE_A_SET).find(|_| !self.commit_event(&mut writer));
        let old = self.snapshot();
        let mut transaction = old.tree.transaction();
        edit(&mut transaction)?;
        let mut tree = transaction.finish()?;
        check(&tree)?;
        writer.backend.apply(&old.tree, &mut tree, self.clock.now())?;
        if let Err(error) = store(&mut writer, &old.tree, &tree) {
            // The device has been there and back, which its state may show.
            let mut undone = old.tree.clone();
            match writer.backend.apply(&tree, &mut undone, self.clock.now()) {
                Ok(()) => drop(self.commit(&mut writer, undone, Cause::State)),
                Err(error) => tracing::error!("the backend did not undo a failed Set: {error}"),
            }
            return Err(error);
        }
        Ok(self.commit(&mut writer, tree, Cause::Configuration { confirm_id }))
    }

    /// From now on, commits what the backend announces. It needs a Tokio runtime.
    pub fn follow_backend(self: &Arc<Self>) {
        let (ring, mut rings) = mpsc::channel(1);
        // A full channel has a ring waiting already.
        self.writer().backend.listen(Doorbell::new(move || ring.try_send(()).unwrap_or(())));
        let device = Arc::downgrade(self);
        tokio::spawn(async move {
            while let Some(device) = rings.recv().await.and_then(|()| device.upgrade()) {
                let _ = off_runtime(move || device.commit_events()).await;
            }
        });
    }

    fn commit_events(&self) {
        let mut writer = self.writer();
        while self.commit_event(&mut writer) {
            MutexGuard::bump(&mut writer);
        }
    }

    /// Whether there was one.
    fn commit_event(&self, writer: &mut Writer) -> bool {
        let mut tree = self.snapshot().tree.clone();
        match writer.backend.next_event(&mut tree, self.clock.now()) {
            Ok(None) => return false,
            Ok(Some(Event::State)) => drop(self.commit(writer, tree, Cause::State)),
            Ok(Some(Event::Configuration)) => {
                self.commit(writer, tree, Cause::Configuration { confirm_id: None });
            }
            Err(error) => {
                tracing::warn!("an event on the device was not taken in: {error}");
                return false;
            }
        }
        true
    }

    /// Edits and commits state. Returns the time of the commit.
    pub fn write_state<E>(&self, edit: impl FnOnce(&mut Tree) -> Result<(), E>) -> Result<i64, E> {
        let mut writer = self.writer();
        let old = self.snapshot();
        let mut tree = old.tree.clone();
        edit(&mut tree)?;
        writer.backend.note_state(&old.tree, &tree, self.clock.now());
        Ok(self.commit(&mut writer, tree, Cause::State))
    }

    /// Commits what a scenario has due this long after the start.
    pub fn undergo(&self, incident: &Incident, at: Duration) -> Result<(), BackendError> {
        let mut writer = self.writer();
        let mut tree = self.tree();
        writer.backend.undergo(incident, at, &mut tree)?;
        self.commit(&mut writer, tree, Cause::State);
        Ok(())
    }

    /// Its data as the latest commit left it.
    pub fn tree(&self) -> Tree {
        self.snapshot().tree.clone()
    }

    pub(crate) fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load_full()
    }

    /// A snapshot whose `polled` nodes are no older than `since`. Those who ask for the same
    /// moment share one poll. During a long write it is the current snapshot, as it is.
    pub(crate) fn fresh_snapshot(&self, polled: &[NodeId], since: Instant) -> Arc<Snapshot> {
        if polled.is_empty() {
            return self.snapshot();
        }
        if let Some((translation, native)) = self.native() {
            native.fresh_snapshot(&translation.native_polls(polled), since);
            return self.snapshot();
        }
        let mut writer = loop {
            match self.writer.try_lock_for(POLL_PATIENCE) {
                Some(writer) => break writer,
                None if self.is_polling.load(Relaxed) => {}
                None => return self.snapshot(),
            }
        };
        self.is_polling.store(true, Relaxed);
        let now = Instant::now();
        let mut stale = Vec::new();
        for (node, polled_at) in &mut writer.polled_at {
            if polled.contains(node) && polled_at.is_none_or(|at| at < since) {
                *polled_at = Some(now);
                stale.push(*node);
            }
        }
        if !stale.is_empty() {
            let mut tree = self.snapshot().tree.clone();
            match writer.backend.poll(&stale, &mut tree, self.clock.now()) {
                Ok(()) => drop(self.commit(&mut writer, tree, Cause::Poll)),
                Err(error) => {
                    tracing::warn!("serving older state, since the backend failed: {error}")
                }
            }
        }
        self.is_polling.store(false, Relaxed);
        self.snapshot()
    }

    /// Tells that there has been a commit.
    pub(crate) fn watch(&self) -> watch::Receiver<()> {
        self.commits.subscribe()
    }

    /// Starts the history, with the current snapshot.
    pub(crate) fn keep_history(&self, limits: HistoryLimits) {
        let mut writer = self.writer();
        writer.history = History::new(limits, &self.snapshot());
    }

    /// Gives `read` the history and the time. It waits its turn, so no earlier commit is missing.
    pub(crate) fn read_history<T>(
        &self,
        read: impl FnOnce(&mut History, i64) -> Result<T, CallError>,
    ) -> Result<T, CallError> {
        let native = self.native();
        let _turn = native.as_ref().map(|(_, native)| native.writer());
        match &mut self.writer().history {
            Some(history) => read(history, self.clock.timestamp()),
            None => Err(CallError::Unsupported("history: this target keeps none".to_owned())),
        }
    }

    fn commit(&self, writer: &mut Writer, tree: Tree, cause: Cause) -> i64 {
        let (old, time) = (self.snapshot(), self.clock.timestamp());
        let version = old.version + 1;
        let last_set = match &cause {
            Cause::Configuration { confirm_id } => {
                SetMark { version, confirm_id: confirm_id.clone() }
            }
            Cause::State | Cause::Poll => old.last_set.clone(),
        };
        let snapshot = Arc::new(Snapshot { version, time, tree, last_set });
        self.publish(writer, &old, &snapshot, &cause);
        self.commit_to_views(&old, &snapshot, &cause);
        time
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

    fn writer(&self) -> MutexGuard<'_, Writer> {
        // A writer that panicked had only changed its private copy of the tree.
        self.writer.lock()
    }
}
