//! The choice of what stands behind the tree.

use std::fmt;
use std::sync::Arc;

use gnmid_device::Datastore;
use gnmid_schema::Schema;
use gnmid_sim::{Scenario, Simulator};
use gnmid_sonic::OpenTables;

use crate::driver::SharedDriver;
use crate::error::{Error, Result};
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
    pub(crate) redis: Option<RedisUrl>,
    /// What the simulator or the datastore plays, once a scenario has been read.
    pub(crate) scenario: Option<Arc<Scenario>>,
}

/// It may hold a password, so it is never shown.
#[derive(Clone)]
#[cfg_attr(not(feature = "redis"), allow(dead_code))]
pub(crate) struct RedisUrl(pub(crate) String);

impl fmt::Debug for RedisUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RedisUrl")
    }
}

impl Default for BackendChoices {
    fn default() -> Self {
        Self {
            kind: Backend::default(),
            interfaces: crate::flags::INTERFACES,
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
        #[cfg_attr(not(feature = "redis"), allow(unused))] files: &[DataFile],
    ) -> Result<Box<dyn gnmid_device::Backend>> {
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
            #[cfg(all(feature = "netlink", target_os = "linux"))]
            Backend::Linux => {
                Box::new(gnmid_linux::Linux::open(schema.clone(), self.apply).map_err(error)?)
            }
            #[cfg(not(all(feature = "netlink", target_os = "linux")))]
            Backend::Linux => {
                return Err(error("--backend linux works only on Linux, with the feature netlink"));
            }
            #[cfg(feature = "redis")]
            Backend::Sonic => {
                let rows = files.iter().filter_map(DataFile::section).flat_map(|it| it.rows());
                let switch = gnmid_sonic::Sonic::open(schema, &self.redis()?, rows.collect());
                Box::new(switch.map_err(error)?)
            }
            #[cfg(not(feature = "redis"))]
            Backend::Sonic => return Err(error("--backend sonic needs the feature redis")),
        })
    }

    /// The way to the switch's raw databases, if there is a switch.
    pub(crate) fn sonic_tables(&self) -> Option<OpenTables> {
        #[cfg(feature = "redis")]
        if let (Ok(redis), None) = (self.redis(), &self.driver) {
            return Some(Box::new(move |database| redis.tables(database)));
        }
        None
    }

    #[cfg(feature = "redis")]
    fn redis(&self) -> Result<gnmid_sonic::Redis> {
        let url = self.redis.as_ref().ok_or_else(|| error("--backend sonic needs --redis"))?;
        gnmid_sonic::Redis::at(&url.0).map_err(error)
    }
}

fn error(cause: impl ToString) -> Error {
    Error::Backend(cause.to_string())
}
