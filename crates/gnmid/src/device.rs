//! Putting a device together: its models, its backend and the data that it starts with.

use std::path::PathBuf;

use gnmid_codec::protobuf::check_field_numbers;
use gnmid_server::Device;
use gnmid_store::Tree;

use crate::backend::BackendChoices;
use crate::data_folder::DataFolder;
use crate::files::{self, DataFile};
use crate::{Error, Models};

#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceChoices {
    pub(crate) models: Models,
    pub(crate) backend: BackendChoices,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) data_dir: Option<PathBuf>,
}

impl DeviceChoices {
    /// The device, and the folder that is to store its configuration.
    pub(crate) fn build(&self) -> Result<(Device, Option<DataFolder>), Error> {
        let mut folder = self.data_dir.as_deref().map(DataFolder::open).transpose()?;
        let schema = self.models.load()?;
        check_field_numbers(&schema).map_err(|error| Error::Models(error.to_string()))?;
        let files: Vec<_> = self
            .files
            .iter()
            .map(|file| DataFile::read(&schema, file))
            .collect::<Result<_, _>>()?;
        let mut backend = self.backend.open(&schema, &files)?;
        if backend.holds_configuration() && folder.take().is_some() {
            tracing::warn!("the device holds the configuration, so the data folder keeps none");
        }
        let empty = Tree::new(schema.clone());
        let kept = match &folder {
            Some(folder) => folder.configuration(&empty, &self.files)?,
            None => self.held_config(&mut *backend, &empty)?,
        };
        let tree = match kept {
            Some(kept) => kept,
            None if files.is_empty() => backend.factory_config(files::configure(&empty, &[])?),
            None => files::configure(&empty, &files)?,
        };
        let device =
            Device::new(tree, backend).map_err(|error| Error::Configuration(error.to_string()))?;
        for file in &files {
            let written = device.write_state(|tree| file.write_state(tree));
            written.map_err(|error| file.error(&schema, &error))?;
        }
        let rows = files.iter().flat_map(DataFile::unmodelled_rows);
        let rows = rows.map(|(row, fields)| (row.clone(), fields.clone())).collect();
        Ok((device.with_unmodelled_rows(rows), folder))
    }

    fn held_config(
        &self,
        backend: &mut dyn gnmid_backends::Backend,
        empty: &Tree,
    ) -> Result<Option<Tree>, Error> {
        let held = backend.held_config(empty).map_err(|error| Error::Backend(error.to_string()))?;
        for file in self.files.iter().filter(|_| held.is_some()).map(|file| file.display()) {
            tracing::warn!("the device's configuration wins over {file}: only its state is loaded");
        }
        Ok(held)
    }
}
