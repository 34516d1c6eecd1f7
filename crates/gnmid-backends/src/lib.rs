//! What stands behind the tree: the [`Backend`] trait and its implementations.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod outline;
mod sim;

use std::time::SystemTime;

use gnmid_schema::NodeId;
use gnmid_store::{EditError, Tree};
pub use sim::Simulator;

/// A device. Calls never overlap, and what one writes is committed together with its cause.
pub trait Backend: Send {
    /// `tree` with the configuration to start from when the user gives none.
    fn factory_config(&self, tree: Tree) -> Tree {
        tree
    }

    /// Carries out a valid change from `old` to `new`, and writes the resulting state to `new`.
    /// The first call starts from an empty tree. After an error, nothing is committed.
    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError>;

    /// Learns that a client or a file has written state, which turns `old` into `new`.
    fn note_state(&mut self, _old: &Tree, _new: &Tree, _now: SystemTime) {}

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

/// Why a backend failed.
#[derive(Debug, thiserror::Error)]
pub enum BackendError {
    /// What it has to report does not fit the loaded models.
    #[error("the device's state does not fit the models: {0}")]
    Report(#[from] EditError),
}

/// No device at all: the tree is a plain datastore.
#[derive(Debug)]
pub struct Datastore;

impl Backend for Datastore {
    fn apply(&mut self, _: &Tree, _: &mut Tree, _: SystemTime) -> Result<(), BackendError> {
        Ok(())
    }
}
