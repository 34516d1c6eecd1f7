//! A device that holds the rows of one database for as long as somebody claims them.
//!
//! Each reader has its rows read afresh. The database is followed only while a stream is open.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use gnmid_backends::tables::{Database, Rows, Tables, weight};
use gnmid_device::{Notifier, SchemaCache};
use gnmid_store::Tree;
use gnmid_views::config_db::{ConfigDb, Fields, RowId};
use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::layout::Layout;
use crate::limits::{Exceeded, Limit};
use crate::service::off_runtime;
use crate::status::CallError;
use crate::{CommitError, Device};

/// How long after a failed read the streams' rows are tried again.
const RETRY: Duration = Duration::from_secs(1);

pub(super) struct Mirror {
    pub(super) device: Arc<Device>,
    pub(super) layout: Layout,
    pub(super) config_db: Arc<ConfigDb>,
    /// Held while reading, which may be long. `claims` never is.
    source: Mutex<Source>,
    claims: Mutex<Claims>,
    notifier: Notifier,
    /// Each database may hold an equal part of this.
    call_memory: usize,
}

struct Source {
    tables: Box<dyn Tables>,
    is_followed: bool,
    /// What has changed and is yet to be read.
    stale: BTreeSet<Rows>,
    /// The weight of the rows in the tree.
    held: usize,
}

#[derive(Default)]
struct Claims {
    /// How many claim each part. One that nobody does is yet to be dropped from the tree.
    counts: BTreeMap<Rows, usize>,
    streams: usize,
}

impl Mirror {
    pub(super) fn start(
        main: &Device,
        tables: Box<dyn Tables>,
        layout: Layout,
        config_db: Arc<ConfigDb>,
        call_memory: usize,
    ) -> Arc<Self> {
        let cache = Arc::new(SchemaCache::new(layout.schema.clone(), Vec::new()));
        let device = Device::without_backend(Tree::new(layout.schema.clone()), cache, main.clock);
        let (notifier, rings) = Notifier::new();
        let mirror = Arc::new(Self {
            device: Arc::new(device),
            layout,
            config_db,
            source: Mutex::new(Source {
                tables,
                is_followed: false,
                stale: BTreeSet::new(),
                held: 0,
            }),
            call_memory,
            claims: Mutex::default(),
            notifier,
        });
        tokio::spawn(keep_current(Arc::downgrade(&mirror), rings));
        mirror
    }

    /// Drops what nobody claims, and reads `wanted` along with the claimed rows that changed.
    fn refresh(&self, wanted: &BTreeSet<Rows>) -> Result<(), CallError> {
        let Source { tables, is_followed, stale, held } = &mut *self.source.lock();
        let (released, claimed, has_streams) = {
            let Claims { counts, streams } = &mut *self.claims.lock();
            let released: BTreeMap<_, _>;
            (released, *counts) =
                std::mem::take(counts).into_iter().partition(|(_, count)| *count == 0);
            (released, counts.keys().cloned().collect::<BTreeSet<_>>(), *streams > 0)
        };
        let is_claimed = |rows: &Rows| rows.is_within(|part| claimed.contains(part));
        for rows in released.keys().filter(|rows| !is_claimed(rows)) {
            self.device.write_state(|tree| {
                let freed =
                    self.layout.retain(tree, rows, |id| is_claimed(&Rows::One(id.clone())))?;
                *held = held.saturating_sub(freed);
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
        let inside = claimed.iter().filter(|rows| rows.is_within(|part| stale.contains(part)));
        let inside: Vec<_> = inside.cloned().collect();
        stale.retain(is_claimed);
        stale.extend(inside);

        let reading: BTreeSet<_> = stale.union(wanted).cloned().collect();
        if reading.is_empty() {
            return Ok(());
        }
        let found = tables.read(&reading, self.most_bytes()).map_err(CommitError::from)?;
        self.store(&reading, found, held)?;
        stale.clear();
        Ok(())
    }

    /// Makes `found` the rows of `parts`, if there is room.
    fn store(
        &self,
        parts: &BTreeSet<Rows>,
        found: BTreeMap<RowId, Fields>,
        held: &mut usize,
    ) -> Result<(), CallError> {
        let added: usize = found.iter().map(|(row, fields)| weight(row, fields)).sum();
        let replace = |tree: &mut Tree| {
            let mut freed = 0;
            for rows in parts {
                freed += self.layout.retain(tree, rows, |id| found.contains_key(id))?;
            }
            Ok::<_, CommitError>(freed + self.layout.put(tree, found)?)
        };
        self.device.write_state(|tree| {
            let total = held.saturating_sub(replace(tree)?) + added;
            if total > self.most_bytes() {
                return Err(CallError::from(Exceeded(Limit::CallMemory, self.call_memory)));
            }
            *held = total;
            Ok(())
        })?;
        Ok(())
    }

    fn most_bytes(&self) -> usize {
        self.call_memory / Database::ALL.len()
    }
}

async fn keep_current(mirror: Weak<Mirror>, mut rings: mpsc::Receiver<()>) {
    let mut is_failing = false;
    while is_failing || rings.recv().await.is_some() {
        let Some(mirror) = mirror.upgrade() else { return };
        let refreshed = off_runtime(move || mirror.refresh(&BTreeSet::new())).await;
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
pub(crate) struct Claim {
    mirror: Arc<Mirror>,
    rows: BTreeSet<Rows>,
    /// Whether they are kept current after [`Claim::load`].
    follows: bool,
}

impl Claim {
    pub(super) fn new(mirror: &Arc<Mirror>, follows: bool) -> Self {
        mirror.claims.lock().streams += usize::from(follows);
        Self { mirror: mirror.clone(), rows: BTreeSet::new(), follows }
    }

    pub(super) fn add(&mut self, parts: Vec<Rows>) {
        let counts = &mut self.mirror.claims.lock().counts;
        for rows in parts.into_iter().filter(|rows| self.rows.insert(rows.clone())) {
            *counts.entry(rows).or_default() += 1;
        }
    }

    /// Makes the rows in the mirror what they are in the database.
    pub(crate) fn load(&self) -> Result<(), CallError> {
        self.mirror.refresh(&self.rows)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let Claims { counts, streams } = &mut *self.mirror.claims.lock();
        *streams -= usize::from(self.follows);
        for rows in &self.rows {
            counts.get_mut(rows).into_iter().for_each(|count| *count -= 1);
        }
        self.mirror.notifier.notify();
    }
}
