//! The index from a commit to the feeds that it touches, so that no other subscriber wakes.

mod inbox;

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{Key, KeyFilter, NodeId, Selector};
use gnmid_store::{Item, View};
pub use inbox::{Change, Delivery, Inbox};
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use crate::snapshot::Snapshot;

/// Everybody who wants a device's changes. Those who want the same ones share a feed.
#[derive(Default)]
pub struct Watchers(Mutex<Index>);

#[derive(Default)]
struct Index {
    paths: Trie,
    /// By the feed's id: each inbox, with the entry of its subscription that the feed serves.
    subscribers: HashMap<u64, Vec<(Arc<Inbox>, usize)>>,
}

/// The selectors of all feeds, merged.
#[derive(Default)]
struct Trie {
    /// The feeds that take everything from here down.
    feeds: Vec<u64>,
    children: HashMap<NodeId, Child>,
}

#[derive(Default)]
struct Child {
    /// For a container or leaf, or for any entry of a list.
    any: Trie,
    by_key: HashMap<Key, Trie>,
}

impl Watchers {
    /// Has the commits that may touch `selector` reach `inbox`, for an `entry` that reads `feed`.
    pub fn add(&self, feed: u64, selector: &Selector, inbox: &Arc<Inbox>, entry: usize) {
        let Index { paths, subscribers } = &mut *self.0.lock();
        let inboxes = subscribers.entry(feed).or_default();
        if inboxes.is_empty() {
            paths.edit(selector, &|feeds| feeds.push(feed));
        }
        inboxes.push((inbox.clone(), entry));
    }

    /// Undoes [`Watchers::add`].
    pub fn remove(&self, feed: u64, selector: &Selector, inbox: &Arc<Inbox>) {
        let Index { paths, subscribers } = &mut *self.0.lock();
        let Some(inboxes) = subscribers.get_mut(&feed) else { return };
        inboxes.retain(|(member, _)| !Arc::ptr_eq(member, inbox));
        if inboxes.is_empty() {
            subscribers.remove(&feed);
            paths.edit(selector, &|feeds| feeds.retain(|&id| id != feed));
        }
    }

    /// Hands a commit to the subscribers of each feed that it may change. Nothing is encoded here.
    ///
    /// `publish` makes it the current snapshot. That comes after the handing over, so whoever
    /// sees the snapshot has its changes; and within the lock, so whoever starts watching too late
    /// for the changes sees the snapshot.
    pub(crate) fn announce(
        &self,
        before: &Arc<Snapshot>,
        after: &Arc<Snapshot>,
        publish: impl FnOnce(),
    ) {
        let index = self.0.lock();
        let mut touched = Vec::new();
        index.paths.below(after.tree.changes_since(&before.tree), &mut touched);
        touched.sort_unstable();
        touched.dedup();
        let bytes = if touched.is_empty() { 0 } else { after.tree.bytes_not_in(&before.tree) };
        let woken = || touched.iter().filter_map(|feed| index.subscribers.get(feed));
        for inboxes in woken() {
            let change = Arc::new(Change {
                before: before.clone(),
                after: after.clone(),
                subscribers: inboxes.len(),
                bytes,
                encoded: OnceCell::new(),
            });
            for (inbox, entry) in inboxes {
                inbox.add(*entry, &change);
            }
        }
        publish();
        // Only now, so that a subscriber gets all its part of the commit at once.
        for (inbox, _) in woken().flatten() {
            inbox.release(after.version);
        }
    }
}

impl Trie {
    /// Applies `edit` to the feeds at each end of `selector`, and drops what that leaves empty.
    fn edit(&mut self, selector: &Selector, edit: &dyn Fn(&mut Vec<u64>)) {
        for edge in &selector.edges {
            let child = self.children.entry(edge.node).or_default();
            let key = if let KeyFilter::Exact(key) = &edge.keys { Some(key) } else { None };
            let next = match key {
                Some(key) => child.by_key.entry(key.clone()).or_default(),
                None => &mut child.any,
            };
            if edge.is_last() {
                edit(&mut next.feeds)
            } else {
                next.edit(&edge.next, edit)
            }
            if let Some(key) = key.filter(|_| next.is_empty()) {
                child.by_key.remove(key);
            }
            if child.any.is_empty() && child.by_key.is_empty() {
                self.children.remove(&edge.node);
            }
        }
    }

    fn is_empty(&self) -> bool {
        self.feeds.is_empty() && self.children.is_empty()
    }

    fn below(&self, changes: View<'_>, touched: &mut Vec<u64>) {
        if self.children.is_empty() {
            return;
        }
        for (node, item) in changes.children() {
            let Some(Child { any, by_key }) = self.children.get(&node.id) else { continue };
            match item {
                Item::List(list) if !by_key.is_empty() || !any.children.is_empty() => {
                    for (key, entry) in list.entries() {
                        any.at(entry, touched);
                        if let Some(exact) = by_key.get(key) {
                            exact.at(entry, touched);
                        }
                    }
                }
                _ => any.at(item, touched),
            }
        }
    }

    fn at(&self, item: Item<'_>, touched: &mut Vec<u64>) {
        // Entry after entry of a list reaches the same feeds.
        if !touched.ends_with(&self.feeds) {
            touched.extend(&self.feeds);
        }
        if let Item::Branch(changes) | Item::RemovedBranch(changes) = item {
            self.below(changes, touched);
        }
    }
}
