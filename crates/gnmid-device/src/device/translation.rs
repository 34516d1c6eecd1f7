//! Translated devices, which show a native device's tree in other families, commit for commit.

use std::sync::{Arc, Weak};

use gnmid_schema::{OPENCONFIG, Origin, PathText};
use gnmid_store::Tree;
use tokio::sync::watch;

use super::Device;
use crate::backend::Datastore;
use crate::error::{CommitError, Result};
use crate::family::Family;
use crate::history::HistoryLimits;
use crate::snapshot::{Cause, Snapshot};

/// The tie between a translated device and the native one, whose write lock protects them both.
pub(super) struct Translation {
    family: Arc<Family>,
    native: Weak<Device>,
    is_unloaded: watch::Sender<bool>,
}

/// What a translated device would show of a native tree that is not committed yet.
pub(crate) struct Preview {
    device: Arc<Device>,
    native: Tree,
    pub(crate) tree: Tree,
}

impl Device {
    /// Serves just these families from now on. Those that it has already go on undisturbed.
    pub(crate) fn set_families(self: &Arc<Self>, families: &[Arc<Family>], history: HistoryLimits) {
        let _lock = self.writer.lock();
        let mut old = Vec::clone(&self.translated.load());
        let mut new = Vec::new();
        for family in families {
            let is_its = |one: &Arc<Self>| one.family().is_some_and(|its| Arc::ptr_eq(its, family));
            new.push(match old.iter().position(is_its) {
                Some(index) => old.remove(index),
                None => self.translate(family, history),
            });
        }
        self.translated.store(Arc::new(new));
        for translation in old.iter().flat_map(|device| &device.translation) {
            translation.is_unloaded.send_replace(true);
        }
    }

    fn translate(self: &Arc<Self>, family: &Arc<Family>, history: HistoryLimits) -> Arc<Self> {
        let now = self.snapshot();
        let first = now.with_tree(family.translator.project(&now.tree));
        let mut device =
            Self::starting_at(first, family.cache.clone(), self.clock.clone(), Box::new(Datastore));
        device.translation = Some(Translation {
            family: family.clone(),
            native: Arc::downgrade(self),
            is_unloaded: watch::Sender::new(false),
        });
        device.keep_history(history);
        Arc::new(device)
    }

    /// The families that it is served in.
    pub fn families(&self) -> Vec<Arc<Family>> {
        self.translated.load().iter().filter_map(|device| device.family().cloned()).collect()
    }

    /// The family in which it shows another device, if it does.
    pub fn family(&self) -> Option<&Arc<Family>> {
        self.translation.as_ref().map(|translation| &translation.family)
    }

    /// The translated device that serves `path` in the origin `name`, if one does. A family's own
    /// name comes before another's modules.
    pub fn find_family(&self, name: &str, path: &PathText) -> Option<(Arc<Self>, Origin)> {
        let translated = self.translated.load();
        let served = translated.iter().filter_map(|device| {
            let family = device.family()?;
            let is_unnamed = name.is_empty() && family.takes_unnamed(self.schema(), path);
            let name = if is_unnamed { OPENCONFIG } else { name };
            Some((name != family.name(), device, family.origin(self.schema(), name)?))
        });
        let (_, device, origin) = served.min_by_key(|&(is_module, ..)| is_module)?;
        Some((device.clone(), origin))
    }

    /// Itself, or its translation into the family that `other` is in.
    pub fn in_family_of(self: &Arc<Self>, other: &Self) -> Result<Arc<Self>> {
        if other.translation.is_none() {
            return Ok(self.clone());
        }
        let translated = self.translated.load();
        let same = translated.iter().find(|device| Arc::ptr_eq(&device.cache, &other.cache));
        same.cloned().ok_or_else(|| other.unloaded_error())
    }

    /// Ends when it is a translated device whose family is no longer served.
    pub async fn unloaded(&self) -> CommitError {
        let Some(translation) = &self.translation else { return std::future::pending().await };
        let _ = translation.is_unloaded.subscribe().wait_for(|&is_unloaded| is_unloaded).await;
        self.unloaded_error()
    }

    fn unloaded_error(&self) -> CommitError {
        CommitError::Unloaded(self.family().map_or("", |family| family.name()).to_owned())
    }

    /// What it would show of `draft`. The caller holds the native device's write lock.
    pub(crate) fn preview(self: &Arc<Self>, draft: &Tree) -> Result<Preview> {
        let is_unloaded = self.translation.as_ref().is_some_and(|it| *it.is_unloaded.borrow());
        let Some((family, native)) = self.native().filter(|_| !is_unloaded) else {
            return Err(self.unloaded_error());
        };
        let mut tree = self.tree();
        family.translator.follow(&mut tree, &native.snapshot().tree, draft);
        Ok(Preview { device: self.clone(), native: draft.clone(), tree })
    }

    pub(super) fn native(&self) -> Option<(&Family, Arc<Self>)> {
        let translation = self.translation.as_ref()?;
        Some((&translation.family, translation.native.upgrade()?))
    }

    /// With a preview, only what the backend has added since is left to translate.
    pub(super) fn publish_translations(
        &self,
        old: &Snapshot,
        new: &Snapshot,
        cause: &Cause,
        previews: &[Preview],
    ) {
        for device in self.translated.load().iter() {
            let Some(family) = device.family() else { continue };
            let shown = device.snapshot();
            let (mut tree, translated) =
                match previews.iter().find(|preview| Arc::ptr_eq(&preview.device, device)) {
                    Some(preview) => (preview.tree.clone(), &preview.native),
                    None => (shown.tree.clone(), &old.tree),
                };
            family.translator.follow(&mut tree, translated, &new.tree);
            let next = Arc::new(new.with_tree(tree));
            device.publish(&mut device.writer.lock(), &shown, &next, cause);
        }
    }
}
