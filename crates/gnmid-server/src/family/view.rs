//! What makes a device the view of another.

use std::sync::{Arc, Weak};

use gnmid_schema::NodeId;
use gnmid_store::Tree;
use tokio::sync::watch;

use super::Family;
use crate::Device;
use crate::status::CallError;

/// The tie between a view and its native device, whose turn covers them both.
pub(crate) struct Translation {
    pub(crate) family: Arc<Family>,
    pub(crate) native: Weak<Device>,
    is_unloaded: watch::Sender<bool>,
}

impl Translation {
    pub(crate) fn new(family: Arc<Family>, native: &Arc<Device>) -> Self {
        Self { family, native: Arc::downgrade(native), is_unloaded: watch::Sender::new(false) }
    }

    /// `shown`, the view of the native tree `old`, brought up to `new`.
    pub(crate) fn follow(&self, shown: &Tree, old: &Tree, new: &Tree) -> Tree {
        let mut shown = shown.clone();
        self.family.translator.follow(&mut shown, old, new);
        shown
    }

    /// The native nodes to poll for these of the view.
    pub(crate) fn native_polls(&self, polled: &[NodeId]) -> Vec<NodeId> {
        let wanted = self.family.polls.iter().filter(|(own, _)| polled.contains(own));
        wanted.map(|&(_, native)| native).collect()
    }

    pub(crate) fn unload(&self) {
        self.is_unloaded.send_replace(true);
    }

    pub(crate) fn is_unloaded(&self) -> bool {
        *self.is_unloaded.borrow()
    }

    /// Ends when the view stops following its device.
    pub(crate) async fn unloaded(&self) -> CallError {
        let _ = self.is_unloaded.subscribe().wait_for(|&is_unloaded| is_unloaded).await;
        crate::CommitError::Unloaded(self.family.name().to_owned()).into()
    }
}
