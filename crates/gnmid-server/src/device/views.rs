//! A device's views: companions that show its tree in other families, commit for commit.

use std::sync::Arc;

use gnmid_backends::Datastore;
use gnmid_store::Tree;

use super::{Cause, CommitError, Device, Snapshot};
use crate::HistoryLimits;
use crate::family::{Family, Translation};

impl Snapshot {
    /// The same commit, as a view has it.
    fn shown_as(&self, tree: Tree) -> Self {
        Self { tree, last_set: self.last_set.clone(), ..*self }
    }
}

impl Device {
    /// Serves just these families from now on. Those that it has already go on undisturbed.
    pub(crate) fn set_families(self: &Arc<Self>, families: &[Arc<Family>], history: HistoryLimits) {
        let _turn = self.writer();
        let (old, now) = (self.views(), self.snapshot());
        let view_in = |family: &Arc<Family>| {
            let is_its =
                |view: &&Arc<Self>| view.family().is_some_and(|its| Arc::ptr_eq(its, family));
            old.iter().find(is_its).cloned().unwrap_or_else(|| {
                let first = now.shown_as(family.translator.project(&now.tree));
                let mut view = Self::starting_at(
                    first,
                    family.catalog.clone(),
                    self.clock,
                    Box::new(Datastore),
                );
                view.translation = Some(Translation::new(family.clone(), self));
                view.keep_history(history);
                Arc::new(view)
            })
        };
        let views = Arc::new(families.iter().map(view_in).collect::<Vec<_>>());
        self.views.store(views.clone());
        let dropped = old.iter().filter(|view| !views.iter().any(|kept| Arc::ptr_eq(kept, view)));
        dropped.flat_map(|view| &view.translation).for_each(Translation::unload);
    }

    pub(crate) fn views(&self) -> Arc<Vec<Arc<Self>>> {
        self.views.load_full()
    }

    /// The families that it is served in.
    pub(crate) fn families(&self) -> Vec<Arc<Family>> {
        self.views().iter().filter_map(|view| view.family().cloned()).collect()
    }

    /// The family that it is a view in.
    pub(crate) fn family(&self) -> Option<&Arc<Family>> {
        self.translation.as_ref().map(|translation| &translation.family)
    }

    /// What this view would show of `draft`. It is for the holder of the native device's turn.
    pub(crate) fn showing(&self, draft: &Tree) -> Result<Tree, CommitError> {
        match self.native() {
            Some((translation, native)) if !translation.is_unloaded() => {
                Ok(translation.follow(&self.snapshot().tree, &native.snapshot().tree, draft))
            }
            _ => {
                let name = self.family().map(|family| family.name().to_owned());
                Err(CommitError::Unloaded(name.unwrap_or_default()))
            }
        }
    }

    pub(super) fn native(&self) -> Option<(&Translation, Arc<Self>)> {
        let translation = self.translation.as_ref()?;
        Some((translation, translation.native.upgrade()?))
    }

    pub(super) fn commit_to_views(&self, old: &Snapshot, new: &Snapshot, cause: &Cause) {
        for view in self.views.load().iter() {
            let Some(translation) = &view.translation else { continue };
            let shown = view.snapshot();
            let next = new.shown_as(translation.follow(&shown.tree, &old.tree, &new.tree));
            view.publish(&mut view.writer(), &shown, &Arc::new(next), cause);
        }
    }
}
