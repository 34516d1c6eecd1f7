//! A device of one's own behind the tree.

mod adapter;
mod change;

pub(crate) use adapter::SharedDriver;
pub use change::Change;

use crate::State;

/// Why a [`Driver`] failed. Its text reaches the log, and a client that may read the path that
/// failed, so keep secrets out of it.
pub type DriverError = Box<dyn std::error::Error + Send + Sync>;

/// A device of your own, for [`Builder::driver`](crate::Builder::driver).
///
/// Its methods never overlap, and may block. For what happens on the device unasked, use a
/// [`StateWriter`](crate::StateWriter). `examples/own_device.rs` is a whole program to start from.
pub trait Driver: Send + 'static {
    /// Carries out one change of a Set that is valid, and that nobody has seen yet.
    ///
    /// Removals come first, and an entry's keys go last and come first. Defaults count like any
    /// other value, and the starting configuration arrives this way too.
    ///
    /// After an error, each change that did succeed is passed again, reversed and in reverse
    /// order. The Set then fails with the path and the error, and what was written to `state` is
    /// dropped.
    fn apply(&mut self, change: &Change, state: &mut State<'_>) -> Result<(), DriverError>;

    /// Follows the last change of a Set, for a device that takes them all at once.
    ///
    /// An error undoes every change. It also follows the last reversed change of an undoing.
    fn commit(&mut self, _state: &mut State<'_>) -> Result<(), DriverError> {
        Ok(())
    }

    /// The paths, without keys, below which state moves too often to announce, such as counters.
    fn polled(&self) -> Vec<String> {
        Vec::new()
    }

    /// Brings that state up to date. It is called when a reader needs some of it, once for all who
    /// ask at that moment. After an error they get the older state.
    fn poll(&mut self, _state: &mut State<'_>) -> Result<(), DriverError> {
        Ok(())
    }
}
