//! A device that holds the rows of one database for as long as somebody claims them.
//!
//! Each reader has its rows read afresh. The database is followed only while a stream is open.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use gnmid_device::{Clock, CommitError, Device, Notifier};
use gnmid_server::{CallError, CallResult, Exceeded, Limit, off_runtime};
use gnmid_store::Tree;
use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::layout::Layout;
use crate::tables::{Database, RowMap, Rows, Tables, weight};

/// How long after a failed read the streams' rows are tried again.
const RETRY: Duration = Duration::from_secs(1);

pub(super) struct TableCache {
    pub(super) device: Arc<Device>,
    layout: &'static Layout,
    /// Held while reading, which may be long. `claims` never is.
    upstream: Mutex<Upstream>,
    claims: Mutex<Claims>,
    notifier: Notifier,
    /// Each database may hold an equal part of this.
    call_memory: usize,
}

struct Upstream {
    tables: Box<dyn Tables>,
    is_followed: bool,
    /// What has changed and is yet to be read.
    stale: BTreeSet<Rows>,
    /// The weight of the rows in the tree.
    weight_now: usize,
}

#[derive(Default)]
struct Claims {
    /// How many claim each part. One that nobody does is yet to be dropped from the tree.
    counts: BTreeMap<Rows, usize>,
    streams: usize,
}

impl TableCache {
    pub(super) fn start(
        tables: Box<dyn Tables>,
        layout: &'static Layout,
        clock: Clock,
        call_memory: usize,
    ) -> Arc<Self> {
        let empty = Tree::new(layout.cache.schema.clone());
        let device = Device::without_backend(empty, layout.cache.clone(), clock);
        let (notifier, wake_ups) = Notifier::new();
        let upstream =
            Upstream { tables, is_followed: false, stale: BTreeSet::new(), weight_now: 0 };
        let cache = Arc::new(Self {
            device: Arc::new(device),
            layout,
            upstream: Mutex::new(upstream),
            call_memory,
            claims: Mutex::default(),
            notifier,
        });
        tokio::spawn(keep_current(Arc::downgrade(&cache), wake_ups));
        cache
    }

    /// Drops what nobody claims, and reads `wanted` along with the claimed rows that changed.
    fn refresh(&self, wanted: &BTreeSet<Rows>) -> CallResult<()> {
        let Upstream { tables, is_followed, stale, weight_now } = &mut *self.upstream.lock();
        let (released, claimed, has_streams) = {
            let Claims { counts, streams } = &mut *self.claims.lock();
            let released: BTreeMap<_, _>;
            (released, *counts) =
                std::mem::take(counts).into_iter().partition(|(_, count)| *count == 0);
            (released, counts.keys().cloned().collect::<BTreeSet<_>>(), *streams > 0)
        };
        let is_claimed = |rows: &Rows| rows.is_within(&claimed);
        for rows in released.keys().filter(|rows| !is_claimed(rows)) {
            self.device.write_state(|tree| {
                let freed =
                    self.layout.retain(tree, rows, |id| is_claimed(&Rows::One(id.clone())))?;
                *weight_now = weight_now.saturating_sub(freed);
                Ok::<_, CommitError>(())
            })?;
        }

        match (*is_followed, has_streams) {
            (false, true) => tables.follow(self.notifier.clone()).map_err(CommitError::from)?,
            (true, false) => tables.unfollow(),
            _ => {}
        }
        *is_followed = has_streams;
        stale.extend(tables.changes());
        let inside: Vec<_> = claimed.iter().filter(|rows| rows.is_within(stale)).cloned().collect();
        stale.retain(is_claimed);
        stale.extend(inside);

        let reading: BTreeSet<_> = stale.union(wanted).cloned().collect();
        if reading.is_empty() {
            return Ok(());
        }
        let found = tables.read(&reading, self.most_bytes()).map_err(CommitError::from)?;
        self.store(&reading, found, weight_now)?;
        stale.clear();
        Ok(())
    }

    /// Makes `found` the rows of `parts`, if there is room.
    fn store(
        &self,
        parts: &BTreeSet<Rows>,
        found: RowMap,
        weight_now: &mut usize,
    ) -> CallResult<()> {
        let added: usize = found.iter().map(|(row, fields)| weight(row, fields)).sum();
        self.device.write_state(|tree| {
            let mut freed = 0;
            for rows in parts {
                freed += self.layout.retain(tree, rows, |id| found.contains_key(id))?;
            }
            freed += self.layout.put(tree, found)?;
            let total = weight_now.saturating_sub(freed) + added;
            if total > self.most_bytes() {
                return Err(CallError::from(Exceeded(Limit::CallMemory, self.call_memory)));
            }
            *weight_now = total;
            Ok(())
        })?;
        Ok(())
    }

    fn most_bytes(&self) -> usize {
        self.call_memory / Database::ALL.len()
    }
}

async fn keep_current(cache: Weak<TableCache>, mut wake_ups: mpsc::Receiver<()>) {
    let mut is_failing = false;
    while is_failing || wake_ups.recv().await.is_some() {
        let Some(cache) = cache.upgrade() else { return };
        let refreshed = off_runtime(move || cache.refresh(&BTreeSet::new())).await;
        let was_failing = std::mem::take(&mut is_failing);
        if let Ok(Err(error)) = refreshed {
            if !was_failing {
                tracing::warn!("streams of SONiC's tables have older values for now: {error}");
            }
            is_failing = true;
            tokio::time::sleep(RETRY).await;
        }
    }
}

/// One reader's hold on some rows.
pub(super) struct Claim {
    pub(super) cache: Arc<TableCache>,
    rows: BTreeSet<Rows>,
    /// Whether they are kept current after [`Claim::load`].
    follows: bool,
}

impl Claim {
    pub(super) fn new(cache: Arc<TableCache>, follows: bool) -> Self {
        cache.claims.lock().streams += usize::from(follows);
        Self { cache, rows: BTreeSet::new(), follows }
    }

    pub(super) fn add(&mut self, parts: &[Rows]) {
        let counts = &mut self.cache.claims.lock().counts;
        for rows in parts.iter().filter(|&rows| self.rows.insert(rows.clone())) {
            *counts.entry(rows.clone()).or_default() += 1;
        }
    }

    /// Makes the rows in the cache what they are in the database.
    pub(super) fn load(&self) -> CallResult<()> {
        self.cache.refresh(&self.rows)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let Claims { counts, streams } = &mut *self.cache.claims.lock();
        *streams -= usize::from(self.follows);
        for rows in &self.rows {
            if let Some(count) = counts.get_mut(rows) {
                *count -= 1;
            }
        }
        self.cache.notifier.notify();
    }
}
