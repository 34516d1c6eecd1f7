//! Putting a target together from its choices.

use std::sync::Arc;

use gnmid_codec::typemap::DEFAULT_VENDOR_DOMAIN;
use gnmid_server::{ServerBuilder, Sockets};

use crate::device::{DeviceChoices, Devices};
use crate::flags::{self, Subject};
use crate::fleet::warn_of_limits;
use crate::scenario::ServerFaults;
use crate::security::Security;
use crate::telegraf::Access;
use crate::translators::{self, Absent, Translators};
use crate::{Backend, Builder, Error, PrefixStyle, ProtoValues, Target};

impl Builder {
    /// Loads everything and starts serving, on the current Tokio runtime.
    pub async fn start(mut self) -> Result<Target, Error> {
        self.check_conflicts()?;
        let asked = self.address.unwrap_or(flags::LISTEN);
        self.security.check(asked)?;
        let choices = self.clone();
        let (server, mut loaded) = blocking(move || choices.load_content()).await?;
        let fleet = loaded.as_ref().map(|(devices, _)| devices.fleet.clone());

        let count = fleet.as_ref().map_or(1, |fleet| fleet.members().len());
        let (listeners, addresses) = self.device.fleet.bind(asked, count)?;
        let address = addresses.first().copied().unwrap_or(asked);
        let sockets = Sockets::bind(listeners, &self.options).map_err(server_error)?;
        let access = Access::new(&self.security, address);
        let tls_address = (!self.security.insecure).then(|| address.ip());
        if let Some((folder, address)) = self.device.data_dir.as_ref().zip(tls_address) {
            self.security.keep_certificate(folder, address)?;
        }
        // A replay has no models, so the built-in ones give its users' rules a meaning.
        let schema = || match &fleet {
            Some(fleet) => Ok(fleet.first().schema().clone()),
            None => self.device.models.load(),
        };
        let security = Security::new(self.security, schema, tls_address)?;

        if let Some((Devices { fleet, folder, .. }, translators)) = &mut loaded {
            self.device.fleet.announce(fleet, &addresses, &access)?;
            warn_of_limits(fleet, &self.options.limits);
            // Last, since what is stored now wins over the files of every later start.
            if let Some(folder) = folder.take() {
                let device = fleet.first().clone();
                blocking(move || folder.attach(&device)).await?;
            }
            fleet.start(translators.families(), self.history);
            fleet.first().follow_backend();
        }
        let server = server.start(sockets, security.tls(), security.authenticator.clone());
        let (devices, translators) = loaded.unzip();
        let timeline = devices.and_then(|devices| {
            Some(devices.scenario?.play(devices.fleet, ServerFaults(server.faults())))
        });
        Ok(Target { address, addresses, fleet, security, server, translators, timeline })
    }

    fn check_conflicts(&self) -> Result<(), Error> {
        let Some((subject, cause)) = flags::conflict(|flag| self.has(flag)) else { return Ok(()) };
        Err(match (subject, &self.replay) {
            (Subject::Replay, Some(replay)) => replay.error(None, cause),
            (Subject::Replay | Subject::Backend, _) => Error::Backend(cause),
            (Subject::Fleet, _) => Error::Fleet(cause),
            (Subject::Security, _) => Error::Security(cause),
        })
    }

    /// Whether the choice that `flag` stands for is made. Asking for a default makes none.
    fn has(&self, flag: &str) -> bool {
        let DeviceChoices { models, backend, files, data_dir, fleet, scenario } = &self.device;
        match flag {
            "allow-state-writes" => self.options.allow_state_writes,
            "apply" => backend.apply,
            "backend" => !backend.is_simulator(),
            "backend linux" => backend.kind == Backend::Linux && backend.driver.is_none(),
            // A program may choose the number of ports, whatever its backend.
            "backend sim" => true,
            "backend sonic" => backend.kind == Backend::Sonic,
            "data-dir" => data_dir.is_some(),
            "devices" => fleet.devices.is_some(),
            "fill" => scenario.fill,
            "import-dir" => !models.import_dirs.is_empty(),
            "insecure" => self.security.insecure,
            "interfaces" => backend.interfaces != flags::INTERFACES,
            "lenient" => models.is_lenient,
            "load" => !files.is_empty(),
            "module-set" => models.module_set.is_some(),
            "no-auth" => self.security.no_auth,
            "port-per-device" => fleet.port_per_device,
            "prefix-style" => self.options.prefix_style != PrefixStyle::default(),
            "proto-values" => self.options.proto_values != ProtoValues::default(),
            "redis" => backend.redis.is_some(),
            "replay" => self.replay.is_some(),
            "scenario" => scenario.file.is_some(),
            "seed" => scenario.seed.is_some(),
            "shard" => fleet.shard.is_some(),
            "skip-module" => !models.skipped.is_empty(),
            "targets-file" => fleet.targets_file.is_some(),
            "tls-cert" => self.security.identity.is_some(),
            "tls-client-ca" => self.security.client_ca.is_some(),
            "translator" => !self.translators.is_empty(),
            "users" => self.security.users.is_some(),
            "vendor-domain" => {
                self.options.vendor_domain.iter().any(|it| it != DEFAULT_VENDOR_DOMAIN)
            }
            "yang" => !models.is_built_in(),
            _ => false,
        }
    }

    /// Reads the recording, or else all that makes up the devices.
    fn load_content(mut self) -> Result<(ServerBuilder, Option<(Devices, Translators)>), Error> {
        if let Some(replay) = &self.replay {
            return Ok((ServerBuilder::for_source(Arc::new(replay.load()?), self.options), None));
        }
        let models = self.device.models.clone();
        let files = translators::files(&self.translators, Absent::IsAnError)?;
        self.device.models = models.native_beside(&files)?;
        let devices = self.device.build()?;
        let (fleet, sonic_db) = (devices.fleet.clone(), devices.sonic_db.clone());
        let server =
            ServerBuilder::for_fleet(fleet, vec![sonic_db], self.options).map_err(server_error)?;
        let native = devices.fleet.first().cache.clone();
        let translators =
            Translators::load(self.translators, models, native, server.reserved_origins())?;
        Ok((server, Some((devices, translators))))
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(server_error)?
}

fn server_error(error: impl ToString) -> Error {
    Error::Server(error.to_string())
}
