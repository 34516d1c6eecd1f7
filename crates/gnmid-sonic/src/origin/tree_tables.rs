//! CONFIG_DB for a device that has none: the rows that its tree stands for.

use std::collections::BTreeSet;
use std::sync::Arc;

use gnmid_device::{BackendError, Device, Notifier, Snapshot};
use tokio::task::JoinSet;

use crate::config_db::{ConfigDb, Fields, RowId};
use crate::tables::{RowMap, Rows, Tables};

pub(super) struct TreeTables {
    pub(super) device: Arc<Device>,
    pub(super) config_db: Arc<ConfigDb>,
    pub(super) unmodelled_rows: Arc<[(RowId, Fields)]>,
    /// While it is followed: the snapshot of the last reported changes, and the task that notifies.
    pub(super) followed: Option<(Arc<Snapshot>, JoinSet<()>)>,
}

impl TreeTables {
    /// Changes are reported by canonical keys, so no other spelling may find a row.
    fn is_canonical(&self, row: &RowId) -> bool {
        let path = self.config_db.row_path(row).ok();
        path.and_then(|path| self.config_db.row_of(&path)).as_ref() == Some(row)
    }
}

impl Tables for TreeTables {
    fn read(&mut self, wanted: &BTreeSet<Rows>, _: usize) -> Result<RowMap, BackendError> {
        // Were a newer one read, a row that then changed back would not be reported.
        let seen = self.followed.as_ref().map(|(seen, _)| seen.clone());
        let tree = &seen.unwrap_or_else(|| self.device.snapshot()).tree;
        let is_wanted = |row: &RowId| Rows::One(row.clone()).is_within(wanted);
        let unmodelled = self.unmodelled_rows.iter().filter(|(row, _)| is_wanted(row));
        let mut found: RowMap = unmodelled.cloned().collect();
        for rows in wanted {
            let Rows::One(row) = rows else {
                let all = self.config_db.rows(tree).into_iter();
                found.extend(all.filter(|(row, _)| is_wanted(row)));
                break;
            };
            let fields = self.config_db.row(tree, row).filter(|_| self.is_canonical(row));
            found.extend(fields.map(|fields| (row.clone(), fields)));
        }
        Ok(found)
    }

    fn follow(&mut self, notifier: Notifier) -> Result<(), BackendError> {
        let (mut commits, mut task) = (self.device.watch_commits(), JoinSet::new());
        task.spawn(async move {
            while commits.changed().await.is_ok() {
                notifier.notify();
            }
        });
        self.followed = Some((self.device.snapshot(), task));
        Ok(())
    }

    fn unfollow(&mut self) {
        self.followed = None;
    }

    fn changes(&mut self) -> Vec<Rows> {
        let Some((seen, _)) = &mut self.followed else { return Vec::new() };
        let old = std::mem::replace(seen, self.device.snapshot());
        let changed = self.config_db.changed_rows(&old.tree, &seen.tree);
        changed.into_iter().map(|(row, ..)| Rows::One(row)).collect()
    }
}
