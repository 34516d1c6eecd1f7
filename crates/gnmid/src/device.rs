//! Putting devices together: their models, their backends and the data that they start with.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_codec::protobuf::ignored_field_numbers;
use gnmid_device::{Device, Fleet, Prototype};
use gnmid_sim::{Scenario, has_hostname, with_hostname};
use gnmid_sonic::SonicDb;
use gnmid_store::Tree;

use crate::Models;
use crate::backend::BackendChoices;
use crate::data_folder::DataFolder;
use crate::error::{Error, Result};
use crate::files::{self, DataFile};
use crate::fleet::FleetChoices;
use crate::scenario::ScenarioChoices;

#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceChoices {
    pub(crate) models: Models,
    pub(crate) backend: BackendChoices,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) data_dir: Option<PathBuf>,
    pub(crate) fleet: FleetChoices,
    pub(crate) scenario: ScenarioChoices,
}

/// What the choices come to.
pub(crate) struct Devices {
    pub(crate) fleet: Arc<Fleet>,
    /// The folder that is to store the configuration.
    pub(crate) folder: Option<DataFolder>,
    pub(crate) scenario: Option<Arc<Scenario>>,
    pub(crate) sonic_db: Arc<SonicDb>,
}

/// The configuration that every device starts with.
struct FirstConfig {
    tree: Tree,
    /// Whether each device puts its name in it.
    takes_name: bool,
}

impl FirstConfig {
    fn of_device(&self, number: u32) -> Tree {
        let tree = self.tree.clone();
        if self.takes_name { with_hostname(tree, &Fleet::name_of(number)) } else { tree }
    }
}

impl DeviceChoices {
    /// It needs a Tokio runtime.
    pub(crate) fn build(mut self) -> Result<Devices> {
        let numbers = self.fleet.numbers()?;
        self.check_fleet()?;
        let number = numbers.as_ref().map_or(1, |numbers| *numbers.start());
        let mut folder = self.data_dir.as_deref().map(DataFolder::open).transpose()?;
        let schema = self.models.load()?;
        for ignored in ignored_field_numbers(&schema) {
            tracing::warn!("{ignored}");
        }
        let files: Vec<_> = self
            .files
            .iter()
            .map(|file| DataFile::read(&schema, file).map_err(files::error))
            .collect::<Result<_, _>>()?;
        let scenario =
            self.scenario.read(&schema, &self.backend, self.fleet.devices.unwrap_or(1))?;
        self.backend.scenario = scenario.clone();
        let mut backend = self.backend.open(number, &schema, &files)?;
        if backend.holds_configuration() && folder.take().is_some() {
            tracing::warn!("the device holds the configuration, so the data folder keeps none");
        }
        let empty = Tree::new(schema.clone());
        let kept = match &folder {
            Some(folder) => folder.configuration(&empty, &self.files)?,
            None => self.held_config(&mut *backend, &empty)?,
        };
        let is_new = kept.is_none();
        let tree = match kept {
            Some(kept) => kept,
            None if files.is_empty() => backend.factory_config(files::configure(&empty, &[])?),
            None => files::configure(&empty, &files)?,
        };
        let is_nameless = is_new && (files.is_empty() || !has_hostname(&tree));
        let takes_name = is_nameless && numbers.is_some() && self.backend.is_simulator();
        let config = FirstConfig { tree, takes_name };
        let tree = config.of_device(number);
        // Only a fleet keeps it, since the backend must copy each kept entry that it gives state.
        let others = numbers.map(|numbers| (numbers, config));
        let device =
            Device::new(tree, backend).map_err(|error| Error::Configuration(error.to_string()))?;
        for file in &files {
            let written = device.write_state(|tree| file.write_state(tree));
            written.map_err(|error| files::error(file.edit_error(error)))?;
        }
        if let Some(scenario) = &scenario {
            scenario.check(&device.tree()).map_err(|error| self.scenario.file_error(error))?;
        }
        let rows = files.iter().filter_map(DataFile::section);
        let rows = rows.flat_map(|section| &section.unmodelled_rows);
        let rows = rows.map(|(row, fields)| (row.clone(), fields.clone())).collect();
        let sonic_db = Arc::new(SonicDb::new(&schema, self.backend.sonic_tables(), rows));
        let first = Arc::new(device);
        let fleet = match others {
            None => Fleet::single(first),
            Some((numbers, config)) => {
                let prototype = Prototype::of(&first);
                Fleet::new(first, numbers, move |number| {
                    let backend = self.backend.open(number, &schema, &files)?;
                    let state =
                        |tree: &mut Tree| files.iter().try_for_each(|it| it.write_state(tree));
                    Ok(prototype.device(config.of_device(number), backend, state)?)
                })
            }
        };
        Ok(Devices { fleet: Arc::new(fleet), folder, scenario, sonic_db })
    }

    /// Refuses what only one device can have.
    fn check_fleet(&self) -> Result<()> {
        let single = self.backend.real_device().or(self.data_dir.as_ref().map(|_| "--data-dir"));
        let Some(what) = single.filter(|_| self.fleet.has_several()) else { return Ok(()) };
        Err(Error::Fleet(format!("{what} is for one device, so --devices cannot be above 1")))
    }

    fn held_config(
        &self,
        backend: &mut dyn gnmid_device::Backend,
        empty: &Tree,
    ) -> Result<Option<Tree>> {
        let held = backend.held_config(empty).map_err(|error| Error::Backend(error.to_string()))?;
        for file in self.files.iter().filter(|_| held.is_some()).map(|file| file.display()) {
            tracing::warn!("the device's configuration wins over {file}: only its state is loaded");
        }
        Ok(held)
    }
}
