//! Making devices that share all they can with another.

use std::sync::Arc;
use std::time::SystemTime;

use gnmid_backends::Backend;
use gnmid_store::{EditError, Tree};
use gnmid_views::config_db::{Fields, RowId};

use super::{CommitError, Device, SetMark, Snapshot};
use crate::catalog::Catalog;
use crate::clock::Clock;

/// A device as it started.
pub struct Prototype {
    catalog: Arc<Catalog>,
    clock: Clock,
    booted: SystemTime,
    unmodelled_rows: Arc<[(RowId, Fields)]>,
    first: Arc<Snapshot>,
}

impl Prototype {
    /// `device` as it is now.
    pub fn of(device: &Device) -> Self {
        Self {
            catalog: device.catalog.clone(),
            clock: device.clock,
            booted: device.booted,
            unmodelled_rows: device.unmodelled_rows.clone(),
            first: device.snapshot(),
        }
    }

    /// Starts a `backend` of the same kind with a valid configuration, and writes `state`.
    ///
    /// However late it is made, the device has been running for as long as the prototype.
    pub fn device(
        &self,
        mut tree: Tree,
        mut backend: Box<dyn Backend>,
        state: impl FnOnce(&mut Tree) -> Result<(), EditError>,
    ) -> Result<Device, CommitError> {
        backend.apply(&Tree::new(tree.schema().clone()), &mut tree, self.booted)?;
        let reported = tree.clone();
        state(&mut tree)?;
        backend.note_state(&reported, &tree, self.booted);
        drop(reported);
        tree.share_with(&self.first.tree);
        let first =
            Snapshot { version: 0, time: self.first.time, tree, last_set: SetMark::default() };
        Ok(Device {
            booted: self.booted,
            unmodelled_rows: self.unmodelled_rows.clone(),
            ..Device::starting_at(first, self.catalog.clone(), self.clock, backend)
        })
    }
}
