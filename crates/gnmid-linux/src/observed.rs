//! Keeping the configuration and state of a part of the tree in step with the host.

use gnmid_device::Event;
use gnmid_schema::{Path, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};

type Result<T> = std::result::Result<T, EditError>;

/// All that the host says about one container or list entry.
#[derive(PartialEq)]
pub(crate) struct ObservedState {
    pub(crate) path: Path,
    pub(crate) config: Data,
    pub(crate) state: Data,
}

impl ObservedState {
    /// Writes it to `tree` in place of `old`, and returns what that changed.
    pub(crate) fn sync(&self, old: Option<&Self>, tree: &mut Tree) -> Result<Option<Event>> {
        if old == Some(self) {
            return Ok(None);
        }
        let is_reconfigured = old.is_none_or(|old| old.config != self.config);
        if is_reconfigured {
            self.configure(tree);
        }
        if let Some(Self { state: Data::Branch(old), .. }) = old
            && let Data::Branch(new) = &self.state
        {
            prune(tree, &self.path, old, new)?;
        }
        tree.update_state(&self.path, self.state.clone(), StateSource::Event)?;
        Ok(Some(if is_reconfigured { Event::Configuration } else { Event::State }))
    }

    pub(crate) fn remove(&self, tree: &mut Tree) -> Result<()> {
        // It is gone whatever the models say, so a constraint that this breaks cannot keep it.
        let mut transaction = tree.transaction();
        transaction.delete(&Selector::of_path(&self.path))?;
        *tree = transaction.clone().finish().or_else(|_| transaction.preview())?;
        tree.delete_state(&Selector::of_path(&self.path))
    }

    /// What the models refuse is left as state alone, so that neither a start nor a Set fails on it.
    fn configure(&self, tree: &mut Tree) {
        let replace = |config: Option<&Data>| {
            let mut transaction = tree.transaction();
            transaction.delete(&Selector::of_path(&self.path))?;
            if let Some(config) = config {
                transaction.update(&self.path, config.clone())?;
            }
            transaction.finish()
        };
        let configured = replace(Some(&self.config)).or_else(|error| {
            let path = self.path.text(tree.schema());
            tracing::warn!("{path} has state only, since the models refuse its settings: {error}");
            replace(None)
        });
        if let Ok(configured) = configured {
            *tree = configured;
        }
    }
}

/// Removes the state that only `old` has.
fn prune(tree: &mut Tree, path: &Path, old: &Branch, new: &Branch) -> Result<()> {
    for (node, before) in old.iter() {
        match (before, new.get(node)) {
            (_, None) => tree.delete_state(&Selector::of_path(&path.join(node, None)))?,
            (Data::Branch(old), Some(Data::Branch(new))) => {
                prune(tree, &path.join(node, None), old, new)?;
            }
            (Data::List(old), Some(Data::List(new))) => {
                for (key, old) in old.iter() {
                    let entry = path.join(node, Some(key.clone()));
                    match new.get(key) {
                        Some(new) => prune(tree, &entry, old, new)?,
                        None => tree.delete_state(&Selector::of_path(&entry))?,
                    }
                }
            }
            _ => {}
        }
    }
    Ok(())
}
