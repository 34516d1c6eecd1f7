//! Feeds: readers that ask for the same thing share its walks and its encoded bytes.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use bytes::Bytes;
use dashmap::DashMap;
use gnmid_codec::{Duplicates, Spelling};
use gnmid_device::{Change, Device, ReadFilter, Snapshot, Subset};
use gnmid_schema::{NodeId, Selector};
use gnmid_store::View;
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::gnmi::format::Format;
use crate::gnmi::outbox::Notifications;
use crate::gnmi::path::FullPath;
use crate::status::CallResult;
use crate::workers::off_runtime;

/// A larger commit is encoded where it cannot hold up other calls.
const INLINE_BYTES: usize = 256 << 10;

/// Everything that decides the bytes of a feed of one device.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Topic {
    /// What the client asked for.
    pub path: Arc<FullPath>,
    /// What that selects in the device's tree.
    pub selector: Arc<Selector>,
    /// How paths are written.
    pub spelling: Spelling,
    /// How values are written.
    pub format: Format,
    /// Which of the selected leaves it has.
    pub subset: Subset,
    /// What is left out of those.
    pub filter: ReadFilter,
}

/// Turns views of a tree into the notifications of a topic, which lack only their timestamps.
pub trait Encoder: Send + Sync {
    /// For a Get: one notification, or none if nothing is there.
    fn get(&self, topic: &Topic, view: View<'_>) -> Option<Bytes>;

    /// For a subscription.
    fn stream(&self, topic: &Topic, view: View<'_>, duplicates: Duplicates) -> Vec<Bytes>;

    /// Whether [`Encoder::stream`] would delete more than single leaves.
    fn deletes_subtree(&self, _topic: &Topic, _view: View<'_>) -> bool {
        false
    }

    /// The nodes that must be polled before the topic is read.
    fn polled(&self) -> &[NodeId] {
        &[]
    }
}

/// By device and topic. A feed keeps its device alive, so the device's address identifies it.
type Registry = DashMap<(usize, Arc<Topic>), Weak<Feed>>;

/// The feeds that somebody is reading.
#[derive(Default)]
pub(crate) struct Feeds {
    registry: Arc<Registry>,
    made: AtomicU64,
}

pub(super) struct Feed {
    pub(super) id: u64,
    pub(super) topic: Arc<Topic>,
    pub(super) encoder: Arc<dyn Encoder>,
    /// Samples are taken at multiples of their interval from here, so that they coincide.
    pub(super) epoch: Instant,
    device: Arc<Device>,
    last_sample: Memo,
    last_change: Memo,
    registry: Arc<Registry>,
}

/// The latest result, with the versions that it was made from.
type Memo = Mutex<Option<((Option<u64>, u64), Notifications)>>;

impl Feeds {
    pub(super) fn get(
        &self,
        device: &Arc<Device>,
        topic: Topic,
        encoder: &Arc<dyn Encoder>,
        epoch: Instant,
    ) -> Arc<Feed> {
        let topic = Arc::new(topic);
        let mut slot =
            self.registry.entry((Arc::as_ptr(device).addr(), topic.clone())).or_default();
        slot.upgrade().unwrap_or_else(|| {
            let feed = Arc::new(Feed {
                id: self.made.fetch_add(1, Ordering::Relaxed),
                topic,
                encoder: encoder.clone(),
                epoch,
                device: device.clone(),
                last_sample: Memo::default(),
                last_change: Memo::default(),
                registry: self.registry.clone(),
            });
            *slot = Arc::downgrade(&feed);
            feed
        })
    }
}

impl Feed {
    /// What one commit changed. The first of its subscribers encodes that for the rest.
    pub(super) async fn commit(
        self: &Arc<Self>,
        change: &Arc<Change>,
    ) -> CallResult<Notifications> {
        let encode = |feed: &Self, change: &Change| {
            feed.encode(change.after.tree.changes_since(&change.before.tree), Duplicates::Each(0))
        };
        let encode_somewhere = || async {
            if change.bytes <= INLINE_BYTES {
                return Ok(encode(self, change));
            }
            let (feed, change) = (self.clone(), change.clone());
            off_runtime(move || encode(&feed, &change)).await
        };
        change.encoded.get_or_try_init(encode_somewhere).await.cloned()
    }

    /// What changed while a reader was not reading, with how many values of each leaf it missed.
    pub(super) fn catch_up(&self, old: &Snapshot, new: &Snapshot) -> Notifications {
        self.encode(new.tree.changes_since(&old.tree).with_reverted(), Duplicates::Skipped)
    }

    /// Every value in `new`, and deletes for what only `old` has, after so many `missed` samples.
    pub(super) fn sample(
        self: &Arc<Self>,
        old: Option<&Snapshot>,
        new: &Snapshot,
        missed: u32,
    ) -> Notifications {
        let view = old.map_or_else(|| new.tree.view(), |old| new.tree.changes_since(&old.tree));
        let encode = || self.encode(view.with_unchanged(), Duplicates::Each(missed));
        if missed > 0 { encode() } else { self.shared(&self.last_sample, old, new, encode) }
    }

    /// What differs between two snapshots.
    pub(super) fn changes(self: &Arc<Self>, old: &Snapshot, new: &Snapshot) -> Notifications {
        let encode = || self.encode(new.tree.changes_since(&old.tree), Duplicates::Each(0));
        self.shared(&self.last_change, Some(old), new, encode)
    }

    fn shared(
        self: &Arc<Self>,
        memo: &Memo,
        old: Option<&Snapshot>,
        new: &Snapshot,
        encode: impl FnOnce() -> Notifications,
    ) -> Notifications {
        let versions = (old.map(|old| old.version), new.version);
        // Held while encoding, so that the others wait for the result rather than repeat it.
        let mut memo = memo.lock();
        if let Some((made_from, notifications)) = &*memo
            && *made_from == versions
        {
            return notifications.clone();
        }
        let notifications = encode();
        // A first round is not kept: it can be large, and an idle stream would hold it for ever.
        // Nor is what nobody else will ask for, which in a fleet would be every device's sample.
        if old.is_some() {
            *memo = (Arc::strong_count(self) > 1).then(|| (versions, notifications.clone()));
        }
        notifications
    }

    fn encode(&self, view: View<'_>, duplicates: Duplicates) -> Notifications {
        self.encoder.stream(&self.topic, view, duplicates).into()
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        let key = (Arc::as_ptr(&self.device).addr(), self.topic.clone());
        self.registry.remove_if(&key, |_, feed| feed.strong_count() == 0);
    }
}
