//! Changing a device's configuration, and keeping it on disk.

use std::sync::Arc;

use gnmid_store::{EditError, Storage, StorageError, Transaction, Tree};

use super::{Device, Preview, Writer};
use crate::error::{CommitError, Result};
use crate::snapshot::Cause;

/// How many of a backend's events may go ahead of a Set, so that a flood cannot shut it out.
const EVENTS_BEFORE_A_SET: usize = 64;

impl Device {
    /// Has every later change of configuration stored. `resume` gets the current tree.
    pub fn store_with(
        &self,
        resume: impl FnOnce(&Tree) -> Result<Storage, StorageError>,
    ) -> Result<(), StorageError> {
        let mut writer = self.writer.lock();
        writer.storage = Some(resume(&self.snapshot().tree)?);
        Ok(())
    }

    /// Edits, validates, applies, stores and commits configuration. Returns the time of the commit.
    pub fn configure<E: From<CommitError> + From<EditError>>(
        &self,
        edit: impl FnOnce(&mut Transaction) -> Result<(), E>,
    ) -> Result<i64, E> {
        self.configure_as(None, |mut draft| {
            edit(&mut draft)?;
            Ok((draft.finish()?, Vec::new()))
        })
    }

    /// The same, as the confirmed commit `confirm_id` if there is one. Only the id of that is
    /// stored until it is confirmed, so a restart rolls it back. `finish` makes the valid tree.
    pub(crate) fn configure_as<E: From<CommitError>>(
        &self,
        confirm_id: Option<Arc<str>>,
        finish: impl FnOnce(Transaction) -> Result<(Tree, Vec<Preview>), E>,
    ) -> Result<i64, E> {
        let mut writer = self.writer.lock();
        let old = self.catch_up(&mut writer);
        let (mut new, previews) = finish(old.transaction())?;
        let changes_nothing = confirm_id.is_none() && new.root().is_same(old.root());
        // The backend is asked even so, since it may be one that takes no Sets.
        writer.backend.apply(&old, &mut new, self.clock.now()).map_err(CommitError::from)?;
        if changes_nothing && !new.changes_since(&old).has_changes() {
            return Ok(self.clock.timestamp());
        }
        let saved = match &confirm_id {
            Some(id) => {
                writer.pending = writer.backend.holds_configuration().then(|| new.without_index());
                writer.save(&old, &old, Some(id))
            }
            None => writer.save(&old, &new, None),
        };
        if let Err(error) = saved {
            self.revert_backend(&mut writer, &new, old);
            return Err(error.into());
        }
        Ok(self.commit(&mut writer, new, Cause::Configuration { confirm_id }, &previews))
    }

    /// Stores the pending commit, which was made on `before`.
    pub(crate) fn confirm(&self, before: &Tree) -> Result<()> {
        let mut writer = self.writer.lock();
        writer.pending = None;
        writer.save(before, &self.snapshot().tree, None)
    }

    /// Takes back the pending commit `id`, which was made on `before`.
    pub(crate) fn roll_back(&self, id: Arc<str>, before: &Tree) -> Result<i64> {
        let mut writer = self.writer.lock();
        let old = self.catch_up(&mut writer);
        let mut draft = old.transaction();
        match &writer.pending {
            Some(after) => draft.undo(before, after),
            None => draft.restore(before),
        }
        let mut new = draft.finish()?;
        writer.backend.apply(&old, &mut new, self.clock.now())?;
        writer.pending = None;
        // `before` is what is stored, so no disk can stop a rollback.
        let _ = writer.save(before, before, None);
        Ok(self.commit(&mut writer, new, Cause::Configuration { confirm_id: Some(id) }, &[]))
    }

    /// The tree with the backend's latest events, since a change is judged by the device as it is.
    fn catch_up(&self, writer: &mut Writer) -> Tree {
        for _ in 0..EVENTS_BEFORE_A_SET {
            if !self.commit_event(writer) {
                break;
            }
        }
        self.tree()
    }

    /// The device has then been to `applied` and back, which its state may show.
    fn revert_backend(&self, writer: &mut Writer, applied: &Tree, mut old: Tree) {
        if let Err(error) = writer.backend.apply(applied, &mut old, self.clock.now()) {
            tracing::error!("the backend did not undo a failed Set: {error}");
        } else {
            self.commit(writer, old, Cause::State, &[]);
        }
    }
}

impl Writer {
    fn save(&mut self, old: &Tree, new: &Tree, pending: Option<&str>) -> Result<()> {
        let Some(storage) = &mut self.storage else { return Ok(()) };
        let saved = storage.save(old, new, pending);
        Ok(saved.inspect_err(|error| tracing::error!("cannot write to {error}"))?)
    }
}
