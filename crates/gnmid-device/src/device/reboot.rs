//! Rebooting a device.

use std::sync::Arc;

use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep_until};

use super::Device;
use crate::snapshot::Cause;

impl Device {
    /// Goes down now, and boots at `back_at` with the configuration that it has. If it is down
    /// already, the later time counts. It needs a Tokio runtime.
    pub fn reboot(self: &Arc<Self>, back_at: Instant) {
        self.back_at.send_modify(|current| *current = Some(back_at).max(*current));
        let device = Arc::downgrade(self);
        tokio::spawn(async move {
            sleep_until(back_at).await;
            if let Some(device) = device.upgrade() {
                let _ = spawn_blocking(move || device.boot_if_due(back_at)).await;
            }
        });
    }

    /// Whether it is down, and so answers no call.
    pub fn is_rebooting(&self) -> bool {
        self.back_at.borrow().is_some()
    }

    /// Ends if it is down now, or when it next goes down, however briefly.
    pub fn goes_down(&self) -> impl Future<Output = ()> + use<> {
        let mut back_at = self.back_at.subscribe();
        let is_down = back_at.borrow_and_update().is_some();
        async move {
            if !is_down {
                let _ = back_at.changed().await;
            }
        }
    }

    /// Ends a reboot whose time has come by `now`, without waiting for its timer.
    ///
    /// The new state is committed first, so that the device has booted when it answers again.
    pub fn boot_if_due(&self, now: Instant) {
        let writer = &mut *self.writer.lock();
        let Some(back_at) = self.back_at.borrow().filter(|&back_at| back_at <= now) else { return };
        let mut tree = self.tree();
        if let Err(error) = writer.backend.reboot(&mut tree, self.clock.at(back_at)) {
            tracing::warn!("the device is back with its old state: {error}");
        } else {
            self.commit(writer, tree, Cause::State, &[]);
        }
        // Another reboot may have begun meanwhile.
        self.back_at.send_if_modified(|current| current.take_if(|at| *at == back_at).is_some());
    }
}
