//! What stands behind the tree: the [`Backend`] trait and its implementations.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod dice;
mod filler;
#[cfg(target_os = "linux")]
mod linux;
mod openconfig;
mod outline;
pub mod scenario;
mod sim;
pub mod sonic;
pub mod tables;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use dice::Dice;
pub use filler::Census;
use gnmid_schema::NodeId;
use gnmid_store::{EditError, Tree};
#[cfg(target_os = "linux")]
pub use linux::Linux;
pub use sim::{Simulator, has_bgp_neighbor, has_hostname, interface_path, with_hostname};

/// A device. Calls never overlap, and what one writes is committed together with its cause.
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
    fn held_config(&mut self, _empty: &Tree) -> Result<Option<Tree>, BackendError> {
        Ok(None)
    }

    /// Carries out a valid change from `old` to `new`, and writes the resulting state to `new`.
    /// The first call starts from an empty tree. Before it fails it undoes what it did, and then
    /// nothing is committed.
    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError>;

    /// Gets the way to announce events. That happens once, after the first [`Backend::apply`].
    fn listen(&mut self, _doorbell: Doorbell) {}

    /// Writes to `tree` the next thing that happened on the device, without waiting for one.
    ///
    /// It is called after the doorbell rang, and before each change of configuration, until it
    /// has no more. Each result is one commit.
    fn next_event(
        &mut self,
        _tree: &mut Tree,
        _now: SystemTime,
    ) -> Result<Option<Event>, BackendError> {
        Ok(None)
    }

    /// One of the raw databases that SONiC's collectors read, if the device has it.
    fn tables(&self, _database: tables::Database) -> Option<Box<dyn tables::Tables>> {
        None
    }

    /// Learns that a client or a file has written state, which turns `old` into `new`.
    fn note_state(&mut self, _old: &Tree, _new: &Tree, _now: SystemTime) {}

    /// Plays what a scenario has due this long after the start. Only a simulated device is asked.
    fn undergo(
        &mut self,
        _incident: &scenario::Incident,
        _at: Duration,
        _tree: &mut Tree,
    ) -> Result<(), BackendError> {
        Ok(())
    }

    /// The nodes below which state changes too often to announce, such as counters.
    fn polled(&self) -> Vec<NodeId> {
        Vec::new()
    }

    /// Brings the state below `wanted`, some of the polled nodes, up to date for a reader.
    fn poll(
        &mut self,
        _wanted: &[NodeId],
        _tree: &mut Tree,
        _now: SystemTime,
    ) -> Result<(), BackendError> {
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

/// Tells that a backend has events.
#[derive(Clone)]
pub struct Doorbell(Arc<dyn Fn() + Send + Sync>);

impl Doorbell {
    /// One that calls `ring`, which must not wait.
    pub fn new(ring: impl Fn() + Send + Sync + 'static) -> Self {
        Self(Arc::new(ring))
    }

    /// Has [`Backend::next_event`] called soon. It never waits, so any thread may do it.
    pub fn ring(&self) {
        self.0();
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
        path: String,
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
    fn apply(&mut self, _: &Tree, _: &mut Tree, _: SystemTime) -> Result<(), BackendError> {
        Ok(())
    }
}
