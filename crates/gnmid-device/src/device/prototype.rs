//! Making devices that share all they can with another.

use std::sync::Arc;

use gnmid_store::{EditError, Tree};

use super::Device;
use crate::backend::Backend;
use crate::clock::Clock;
use crate::error::Result;
use crate::schema_cache::SchemaCache;
use crate::snapshot::Snapshot;

/// A device as it started.
pub struct Prototype {
    cache: Arc<SchemaCache>,
    clock: Clock,
    first: Arc<Snapshot>,
}

impl Prototype {
    /// `device` as it is now.
    pub fn of(device: &Device) -> Self {
        Self { cache: device.cache.clone(), clock: device.clock.clone(), first: device.snapshot() }
    }

    /// Starts a `backend` of the same kind with a valid configuration, and writes `state`.
    ///
    /// However late it is made, the device has been running for as long as the prototype.
    pub fn device(
        &self,
        mut tree: Tree,
        mut backend: Box<dyn Backend>,
        state: impl FnOnce(&mut Tree) -> Result<(), EditError>,
    ) -> Result<Device> {
        let booted = self.clock.first_moment();
        backend.apply(&Tree::new(tree.schema().clone()), &mut tree, booted)?;
        let reported = tree.clone();
        state(&mut tree)?;
        backend.note_state(&reported, &tree, booted);
        drop(reported);
        tree.share_with(&self.first.tree);
        let first = Snapshot::first(tree, self.first.moment);
        Ok(Device::starting_at(first, self.cache.clone(), self.clock.clone(), backend))
    }
}
