//! The choice of a scenario, a seed and the filler.

use std::error::Error as StdError;
use std::path::PathBuf;
use std::sync::Arc;

use gnmid_schema::Schema;
use gnmid_server::Faults;
use gnmid_sim::{FaultInjector, Scenario, ScenarioError};

use crate::backend::BackendChoices;
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct ScenarioChoices {
    pub(crate) file: Option<PathBuf>,
    pub(crate) seed: Option<u64>,
    pub(crate) fill: bool,
}

impl ScenarioChoices {
    /// The flag for one of the choices that are made, if any is.
    pub(crate) fn flag(&self) -> Option<&'static str> {
        let flags = [
            (self.file.is_some(), "--scenario"),
            (self.fill, "--fill"),
            (self.seed.is_some(), "--seed"),
        ];
        flags.into_iter().find_map(|(is_given, flag)| is_given.then_some(flag))
    }

    /// The scenario for a whole fleet of so many `devices`, if any is asked for.
    pub(crate) fn read(
        &self,
        schema: &Schema,
        backend: &BackendChoices,
        devices: u32,
    ) -> Result<Option<Arc<Scenario>>> {
        let Some(flag) = self.flag() else { return Ok(None) };
        if let Some(real) = backend.real_device() {
            return Err(Error::Backend(format!(
                "{flag} makes data up, so it does not go with {real}"
            )));
        }
        let mut scenario = match &self.file {
            Some(file) => {
                Scenario::read::<ServerFaults>(file, schema, devices, backend.is_simulator())
                    .map_err(|error| self.file_error(error))?
            }
            None => Scenario::default(),
        };
        if let Some(seed) = self.seed {
            scenario.set_seed(seed);
        }
        if self.fill {
            scenario.enable_filler(schema);
        }
        Ok(Some(Arc::new(scenario)))
    }

    pub(crate) fn file_error(&self, ScenarioError { line, cause }: ScenarioError) -> Error {
        Error::File { file: self.file.clone().unwrap_or_default(), line, cause }
    }
}

/// Lets a timeline set the server's faults.
pub(crate) struct ServerFaults(pub(crate) Faults);

impl FaultInjector for ServerFaults {
    fn check(json: &str) -> Result<(), Box<dyn StdError>> {
        Ok(Faults::check(json)?)
    }

    fn set(&self, name: String, json: &str, devices: &[String]) -> Result<(), Box<dyn StdError>> {
        Ok(self.0.set(name, json, devices)?)
    }

    fn clear(&self, name: &str) -> Result<(), Box<dyn StdError>> {
        Ok(self.0.clear(name)?)
    }
}
