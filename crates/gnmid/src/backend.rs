//! The choice of what stands behind the tree.

use std::sync::Arc;

use gnmid_device::Datastore;
use gnmid_schema::Schema;
use gnmid_sim::{Scenario, Simulator};
use gnmid_sonic::{Redis, RedisError, Sonic};

use crate::Error;
use crate::driver::SharedDriver;
use crate::files::DataFile;

/// What stands behind the tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A simulated switch: state follows configuration, and counters rise.
    #[default]
    Sim,
    /// Nothing: a plain datastore.
    None,
    /// A SONiC switch, whose configuration is in the Redis of [`Builder::redis`](crate::Builder::redis).
    Sonic,
    /// This Linux host's interfaces and system, read-only without [`Builder::apply`](crate::Builder::apply).
    Linux,
}

#[derive(Clone, Debug)]
pub(crate) struct BackendChoices {
    pub(crate) kind: Backend,
    pub(crate) interfaces: u32,
    pub(crate) apply: bool,
    /// It takes the place of `kind`.
    pub(crate) driver: Option<SharedDriver>,
    pub(crate) redis: Option<Result<Redis, RedisError>>,
    /// What the simulator or the datastore plays, once a scenario has been read.
    pub(crate) scenario: Option<Arc<Scenario>>,
}

impl Default for BackendChoices {
    fn default() -> Self {
        Self {
            kind: Backend::default(),
            interfaces: 48,
            apply: false,
            driver: None,
            redis: None,
            scenario: None,
        }
    }
}

impl BackendChoices {
    /// Whether it is the built-in simulator.
    pub(crate) fn is_simulator(&self) -> bool {
        self.kind == Backend::Sim && self.driver.is_none()
    }

    /// What it is called, if it stands for one real device.
    pub(crate) fn real_device(&self) -> Option<&'static str> {
        match self.kind {
            _ if self.driver.is_some() => Some("a driver"),
            Backend::Linux => Some("--backend linux"),
            Backend::Sonic => Some("--backend sonic"),
            _ => None,
        }
    }

    /// The backend of the device with this `number`, from 1.
    pub(crate) fn open(
        &self,
        number: u32,
        schema: &Arc<Schema>,
        files: &[DataFile],
    ) -> Result<Box<dyn gnmid_device::Backend>, Error> {
        if self.redis.is_some() && self.kind != Backend::Sonic {
            return Err(Error::Backend("--redis needs --backend sonic".to_owned()));
        }
        if self.apply && (self.kind != Backend::Linux || self.driver.is_some()) {
            return Err(Error::Backend("--apply needs --backend linux".to_owned()));
        }
        if let Some(driver) = &self.driver {
            return driver.backend(schema);
        }
        if let Some(scenario) = &self.scenario {
            let ports = self.is_simulator().then_some(self.interfaces);
            return Ok(scenario.backend(schema, number, ports));
        }
        Ok(match &self.kind {
            Backend::Sim => Box::new(Simulator::new(schema, number, self.interfaces)),
            Backend::None => Box::new(Datastore),
            #[cfg(target_os = "linux")]
            Backend::Linux => Box::new(
                gnmid_linux::Linux::open(schema.clone(), self.apply)
                    .map_err(|error| Error::Backend(error.to_string()))?,
            ),
            #[cfg(not(target_os = "linux"))]
            Backend::Linux => {
                return Err(Error::Backend("--backend linux works only on Linux".to_owned()));
            }
            Backend::Sonic => Box::new(
                Sonic::open(
                    schema,
                    self.redis()?,
                    files.iter().filter_map(DataFile::section).flat_map(|it| it.rows()).collect(),
                )
                .map_err(|error| Error::Backend(error.to_string()))?,
            ),
        })
    }

    /// The way to the switch's raw databases, if there is a switch.
    pub(crate) fn sonic_tables(&self) -> Option<gnmid_sonic::OpenTables> {
        let redis = self.redis().ok().filter(|_| self.driver.is_none())?.clone();
        Some(Box::new(move |database| redis.tables(database)))
    }

    fn redis(&self) -> Result<&Redis, Error> {
        match &self.redis {
            Some(redis) => redis.as_ref().map_err(|error| Error::Backend(error.to_string())),
            None => Err(Error::Backend("--backend sonic needs --redis".to_owned())),
        }
    }
}
