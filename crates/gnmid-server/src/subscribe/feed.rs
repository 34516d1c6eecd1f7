//! Feeds: subscribers that ask for the same thing share its walks and its encoded bytes.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use bytes::Bytes;
use dashmap::DashMap;
use gnmid_codec::{Duplicates, Renderer, Spelling};
use gnmid_schema::{NodeId, Selector};
use gnmid_store::{Filter, View};
use tokio::time::Instant;

use crate::Device;
use crate::address::Address;
use crate::capabilities::Format;
use crate::sonic_db::{Place, Query, Replier};
use gnmid_device::Snapshot;
use gnmid_device::{ReadFilter, Subset};

/// A larger commit is encoded where it cannot hold up other calls.
const INLINE_BYTES: usize = 248 << 10;

/// Encoded notifications without their timestamps.
pub(super) type Notifications = Arc<[Bytes]>;

/// Everything that decides a feed's bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Topic {
    pub(super) selector: Arc<Selector>,
    pub(super) query: Option<Arc<Query>>,
    pub(super) spelling: Spelling,
    pub(super) format: Format,
    pub(super) part: Subset,
    pub(super) narrowing: ReadFilter,
}

/// By device and topic. A feed keeps its device alive, so the device's address identifies it.
type Registry = DashMap<(usize, Arc<Topic>), Weak<Feed>>;

/// The feeds that somebody is subscribed to.
#[derive(Default)]
pub(crate) struct Feeds {
    registry: Arc<Registry>,
    made: AtomicU64,
}

pub(super) struct Feed {
    pub(super) id: u64,
    topic: Arc<Topic>,
    device: Arc<Device>,
    table: Option<Place>,
    filter: Option<Arc<Filter>>,
    /// What must be refreshed before it is read.
    pub(super) polled: Vec<NodeId>,
    /// Samples are taken at multiples of their interval from here, so that they coincide.
    pub(super) epoch: Instant,
    last_sample: Memo,
    last_change: Memo,
    registry: Arc<Registry>,
}

/// The latest result, with the versions that it was made from.
type Memo = Mutex<Option<((Option<u64>, u64), Notifications)>>;

/// A topic's filter and the polled nodes that it shows, which are the same on every device.
type Reading = (Option<Arc<Filter>>, Vec<NodeId>);

impl Feeds {
    pub(super) fn get(
        &self,
        topic: Topic,
        address: &Address,
        reading: &OnceCell<Reading>,
        now: Instant,
    ) -> Arc<Feed> {
        let (topic, Address { device, table, .. }) = (Arc::new(topic), address);
        let mut slot =
            self.registry.entry((Arc::as_ptr(device).addr(), topic.clone())).or_default();
        slot.upgrade().unwrap_or_else(|| {
            let read = || {
                // A scope is of the main tree, so rows are held against it one by one.
                let filter = match table {
                    Some(_) => None,
                    None => device.cache.filter(topic.part, &topic.narrowing, &topic.selector),
                };
                let polled = device.cache.polled_for(&topic.selector, filter.as_deref());
                (filter, polled)
            };
            let (filter, polled) = reading.get_or_init(read).clone();
            let feed = Arc::new(Feed {
                id: self.made.fetch_add(1, Ordering::Relaxed),
                polled,
                topic,
                device: device.clone(),
                table: table.clone(),
                filter,
                epoch: now,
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
    pub(super) fn selector(&self) -> &Selector {
        &self.topic.selector
    }

    /// What one commit changed. Its subscribers share the result by other means than the memo.
    pub(super) fn commit(&self, before: &Snapshot, after: &Snapshot) -> Notifications {
        self.encode(after.tree.changes_since(&before.tree), Duplicates::Each(0))
    }

    /// The same, encoded once for all of them.
    pub(super) async fn shared_commit(
        self: &Arc<Self>,
        change: &gnmid_device::Change,
    ) -> Result<Notifications, crate::status::CallError> {
        let encode = || async {
            if change.bytes <= INLINE_BYTES {
                return Ok(self.commit(&change.before, &change.after));
            }
            let (feed, before, after) = (self.clone(), change.before.clone(), change.after.clone());
            crate::service::off_runtime(move || feed.commit(&before, &after)).await
        };
        change.encoded.get_or_try_init(encode).await.cloned()
    }

    /// What changed while a reader was not reading, with how many values of each leaf it missed.
    pub(super) fn catch_up(&self, old: &Arc<Snapshot>, new: &Arc<Snapshot>) -> Notifications {
        self.encode(new.tree.changes_since(&old.tree).with_reverted(), Duplicates::Skipped)
    }

    /// [`Feed::everything`], for a reader that `missed` some samples.
    pub(super) fn late_sample(
        &self,
        old: Option<&Arc<Snapshot>>,
        new: &Arc<Snapshot>,
        missed: u32,
    ) -> Notifications {
        let old = old.unwrap_or(new);
        self.encode(new.tree.changes_since(&old.tree).with_unchanged(), Duplicates::Each(missed))
    }

    /// Every value in `new`, and deletes for what only `old` has.
    pub(super) fn everything(
        self: &Arc<Self>,
        old: Option<&Arc<Snapshot>>,
        new: &Arc<Snapshot>,
    ) -> Notifications {
        self.render(&self.last_sample, old, new, |view| view.with_unchanged())
    }

    /// What differs between two snapshots.
    pub(super) fn changes(
        self: &Arc<Self>,
        old: &Arc<Snapshot>,
        new: &Arc<Snapshot>,
    ) -> Notifications {
        self.render(&self.last_change, Some(old), new, |view| view)
    }

    /// Whether [`Feed::changes`] deletes more than single leaves.
    pub(super) fn deletes_subtree(&self, old: &Snapshot, new: &Snapshot) -> bool {
        self.renderer()
            .deletes_subtree(new.tree.changes_since(&old.tree).filtered(self.filter.as_deref()))
    }

    fn render(
        self: &Arc<Self>,
        memo: &Memo,
        old: Option<&Arc<Snapshot>>,
        new: &Arc<Snapshot>,
        adjust: fn(View<'_>) -> View<'_>,
    ) -> Notifications {
        let versions = (old.map(|old| old.version), new.version);
        // Held while rendering, so that the others wait for the result rather than repeat it.
        let mut memo = memo.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, notifications)) =
            memo.as_ref().filter(|(made_from, _)| *made_from == versions)
        {
            return notifications.clone();
        }
        let view = old.map_or_else(|| new.tree.view(), |old| new.tree.changes_since(&old.tree));
        let notifications = self.encode(adjust(view), Duplicates::Each(0));
        // A first round is not kept: it can be large, and an idle stream would hold it for ever.
        // Nor is what nobody else will ask for, which in a fleet would be every device's sample.
        if old.is_some() {
            *memo = (Arc::strong_count(self) > 1).then(|| (versions, notifications.clone()));
        }
        notifications
    }

    fn encode(&self, view: View<'_>, duplicates: Duplicates) -> Notifications {
        let Some(place) = &self.table else {
            return self
                .renderer()
                .stream(view.filtered(self.filter.as_deref()), duplicates)
                .into();
        };
        let Topic { spelling, format, narrowing, .. } = &*self.topic;
        let replier =
            Replier { place, spelling, format: *format, scope: narrowing.scope.as_deref() };
        replier.stream(view, duplicates).into()
    }

    fn renderer(&self) -> Renderer<'_> {
        let Topic { selector, spelling, format, .. } = &*self.topic;
        Renderer { selector, spelling, form: format.form(&self.device.cache) }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        let key = (Arc::as_ptr(&self.device).addr(), self.topic.clone());
        self.registry.remove_if(&key, |_, feed| feed.strong_count() == 0);
    }
}
