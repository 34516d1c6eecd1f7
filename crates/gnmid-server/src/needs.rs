//! What a device must bring up to date before a reader looks at it.

use std::sync::Arc;

use gnmid_schema::NodeId;
use tokio::time::Instant;

use crate::Device;
use crate::address::Address;
use crate::sonic_db::Claim;
use crate::status::CallError;
use gnmid_device::Snapshot;

/// One reader's needs of one device.
#[derive(Default)]
pub(crate) struct Needs {
    polled: Vec<NodeId>,
    rows: Option<Claim>,
}

impl Needs {
    /// Adds a path, which shows the `polled` nodes. A stream `follows` it after the first look.
    pub(crate) fn add(&mut self, address: &Address, polled: &[NodeId], follows: bool) {
        for node in polled {
            if !self.polled.contains(node) {
                self.polled.push(*node);
            }
        }
        if let Some(place) = &address.table {
            place.claim(&mut self.rows, follows);
        }
    }

    /// A snapshot in which what is needed is no older than `since`.
    pub(crate) fn meet(&self, device: &Device, since: Instant) -> Result<Arc<Snapshot>, CallError> {
        self.rows.iter().try_for_each(Claim::load)?;
        Ok(device.fresh_snapshot(&self.polled, since))
    }
}
