//! What stands behind the tree.

use gnmid_schema::{ErrorPath, NodeId, Path};
use gnmid_store::{EditError, Tree};
use tokio::sync::mpsc;

use crate::clock::Moment;

type Result<T> = std::result::Result<T, BackendError>;

/// What stands behind a tree. Calls never overlap, and what one writes is committed together with its cause.
pub trait Backend: Send {
    /// `tree` with the configuration to start from when the user gives none.
    fn factory_config(&self, tree: Tree) -> Tree {
        tree
    }

    /// Whether the device keeps the configuration itself, so that a data folder must not.
    fn holds_configuration(&self) -> bool {
        false
    }

    /// `empty` with the configuration that the device holds, if it has any. It wins over files.
    fn held_config(&mut self, _empty: &Tree) -> Result<Option<Tree>> {
        Ok(None)
    }

    /// Carries out a valid change from `old` to `new`, and writes the resulting state to `new`.
    /// The first call starts from an empty tree. Before it fails it undoes what it did, and then
    /// nothing is committed.
    fn apply(&mut self, old: &Tree, new: &mut Tree, now: Moment) -> Result<()>;

    /// Gets the way to announce events. That happens once, after the first [`Backend::apply`].
    fn listen(&mut self, _notifier: Notifier) {}

    /// Writes to `tree` the next thing that happened on the device, without waiting for one.
    ///
    /// It is called after a notification, and before each change of configuration, until it
    /// has no more. Each result is one commit.
    fn next_event(&mut self, _tree: &mut Tree, _now: Moment) -> Result<Option<Event>> {
        Ok(None)
    }

    /// Learns that a client or a file has written state, which turns `old` into `new`.
    fn note_state(&mut self, _old: &Tree, _new: &Tree, _now: Moment) {}

    /// Writes to `tree` what `incident` does at `now`. Only a simulated device is asked.
    fn inject(&mut self, _incident: &Incident, _tree: &mut Tree, _now: Moment) -> Result<()> {
        Ok(())
    }

    /// Writes to `tree` the state of a device that has started `now`, with the configuration that
    /// it had.
    fn reboot(&mut self, _tree: &mut Tree, _now: Moment) -> Result<()> {
        Ok(())
    }

    /// The nodes below which state changes too often to announce, such as counters.
    fn polled(&self) -> Vec<NodeId> {
        Vec::new()
    }

    /// Brings the state below `wanted`, some of the polled nodes, up to date for a reader.
    fn poll(&mut self, _wanted: &[NodeId], _tree: &mut Tree, _now: Moment) -> Result<()> {
        Ok(())
    }
}

/// What an event on the device changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// State alone.
    State,
    /// Configuration, and perhaps state.
    Configuration,
}

/// Something that happens to a simulated device.
#[derive(Clone, Debug)]
pub enum Incident {
    /// The interface at this path loses its carrier, or gets it back.
    Link(Path, Transition),
    /// The BGP neighbour with this address stops answering, or starts again.
    Session(String, Transition),
    /// The counters of the interface at this path, or all, start from zero.
    CounterReset(Option<Path>),
}

/// The two ends of an outage. Outages may overlap, and then the last one to end counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Transition {
    Down,
    Up,
}

/// Wakes the task that takes in events.
#[derive(Clone, Debug)]
pub struct Notifier(mpsc::Sender<()>);

impl Notifier {
    /// A notifier, and the receiver that it wakes.
    pub fn new() -> (Self, mpsc::Receiver<()>) {
        let (sender, receiver) = mpsc::channel(1);
        (Self(sender), receiver)
    }

    /// It never waits, so any thread may call it.
    pub fn notify(&self) {
        // A full channel has a wake-up waiting already.
        let _ = self.0.try_send(());
    }
}

/// Why a backend failed.
#[derive(Debug, thiserror::Error)]
pub enum BackendError {
    /// What it has to report does not fit the loaded models.
    #[error("the device's state does not fit the models: {0}")]
    Report(#[from] EditError),
    /// The device did not take the change.
    #[error("{path}: {cause}")]
    Refused {
        /// What it did not take.
        path: ErrorPath,
        /// Why.
        cause: String,
    },
    /// The device takes no changes at all.
    #[error("{0}")]
    ReadOnly(String),
    /// The device cannot be reached just now.
    #[error("{0}")]
    Unavailable(String),
}

/// No device at all: the tree is a plain datastore.
#[derive(Debug)]
pub struct Datastore;

impl Backend for Datastore {
    fn apply(&mut self, _: &Tree, _: &mut Tree, _: Moment) -> Result<()> {
        Ok(())
    }
}
