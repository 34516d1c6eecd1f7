//! A driver as a backend, with the undoing done for it.

use std::fmt;
use std::sync::Arc;

use gnmid_device::{Backend, BackendError, Moment};
use gnmid_schema::{ErrorPath, NodeId, Path, Schema};
use gnmid_store::{DataType, Filter, StateSource, Tree};
use parking_lot::Mutex;

use super::change::{Change, between};
use super::{Driver, DriverError};
use crate::state::{default_origin, select};
use crate::{Error, State};

/// A builder can be cloned, and its clones share the driver.
#[derive(Clone)]
pub(crate) struct SharedDriver(Arc<Mutex<dyn Driver>>);

impl SharedDriver {
    pub(crate) fn new(driver: impl Driver) -> Self {
        Self(Arc::new(Mutex::new(driver)))
    }

    pub(crate) fn backend(&self, schema: &Schema) -> Result<Box<dyn Backend>, Error> {
        let mut polled = Vec::new();
        for path in self.0.lock().polled() {
            polled.extend(select(schema, &default_origin(schema), &path)?.targets());
        }
        let configuration = Filter::of_type(schema, DataType::Config);
        Ok(Box::new(Adapter { driver: self.clone(), configuration, polled }))
    }
}

impl fmt::Debug for SharedDriver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Driver")
    }
}

struct Adapter {
    driver: SharedDriver,
    configuration: Filter,
    polled: Vec<NodeId>,
}

impl Backend for Adapter {
    fn apply(&mut self, old: &Tree, new: &mut Tree, _: Moment) -> Result<(), BackendError> {
        let changes = between(old, new, &self.configuration);
        if changes.is_empty() {
            return Ok(());
        }
        let driver = &mut *self.driver.0.lock();
        let state = &mut State::new(new, StateSource::Event);
        let failure = changes.iter().enumerate().find_map(|(done, change)| {
            Some((done, change.location.clone(), driver.apply(change, state).err()?))
        });
        let failure =
            failure.or_else(|| Some((changes.len(), Path::default(), driver.commit(state).err()?)));
        let Some((done, path, error)) = failure else { return Ok(()) };
        let cause = match undo(driver, &changes[..done], state) {
            Ok(()) => error.to_string(),
            Err(further) => format!("{error}; undoing the rest failed too: {further}"),
        };
        Err(BackendError::Refused { path: ErrorPath::new(old.schema(), &path), cause })
    }

    fn polled(&self) -> Vec<NodeId> {
        self.polled.clone()
    }

    fn poll(&mut self, _: &[NodeId], tree: &mut Tree, _: Moment) -> Result<(), BackendError> {
        let polled = self.driver.0.lock().poll(&mut State::new(tree, StateSource::Poll));
        polled.map_err(|error| BackendError::Unavailable(error.to_string()))
    }
}

/// Goes on after an error, so that as little as can be is left, and returns the first.
fn undo(
    driver: &mut dyn Driver,
    done: &[Change],
    state: &mut State<'_>,
) -> Result<(), DriverError> {
    let mut outcome = Ok(());
    for change in done.iter().rev().cloned().map(Change::reversed) {
        let undone = driver.apply(&change, state);
        outcome = outcome.and(undone.map_err(|error| format!("{}: {error}", change.path()).into()));
    }
    outcome.and(driver.commit(state))
}
