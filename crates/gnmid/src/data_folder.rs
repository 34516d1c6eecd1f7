//! What a start does with the data folder.

use std::path::{Path, PathBuf};

use gnmid_device::Device;
use gnmid_store::{StorageError, Stored, Tree};

use crate::error::{Error, Result};

/// It is locked, and stays as it was found until it is attached to a device.
pub(crate) struct DataFolder(Stored);

impl DataFolder {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        Stored::open(folder).map(Self).map_err(refusal)
    }

    /// The stored configuration, if there is one. It takes the place of that in `files`.
    pub(crate) fn configuration(&self, empty: &Tree, files: &[PathBuf]) -> Result<Option<Tree>> {
        let Some(tree) = self.0.configuration(empty).map_err(refusal)? else { return Ok(None) };
        tracing::info!("starting with the configuration stored in {}", self.0.file().display());
        for file in files.iter().map(|file| file.display()) {
            tracing::warn!("stored configuration wins over {file}: only its state is loaded");
        }
        for error in tree.tolerated_errors() {
            let (path, rule) = (error.path.text(tree.schema()), &error.rule);
            tracing::warn!(
                "{path}: the stored configuration is kept, but is at fault here: {rule}"
            );
        }
        if let Some(id) = self.0.unconfirmed_commit() {
            tracing::warn!(
                "commit {id:?} was not confirmed before the restart, and is rolled back"
            );
        }
        Ok(Some(tree))
    }

    /// Stores the device's configuration, now and at every change.
    pub(crate) fn attach(self, device: &Device) -> Result<()> {
        let warn = |error| tracing::warn!("Sets will fail until there is room for {error}");
        device.store_with(|tree| self.0.resume(tree, warn)).map_err(refusal)
    }
}

fn refusal(error: StorageError) -> Error {
    Error::Storage(error.to_string())
}
