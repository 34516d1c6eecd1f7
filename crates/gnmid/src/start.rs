//! Putting a target together from its choices.

use std::sync::Arc;

use gnmid_server::{ServerBuilder, Sockets};

use crate::device::Devices;
use crate::fleet::warn_of_limits;
use crate::scenario::ServerFaults;
use crate::security::Security;
use crate::translators::{self, Absent, Translators};
use crate::{Builder, Error, Target};

impl Builder {
    /// Loads everything and starts serving, on the current Tokio runtime.
    pub async fn start(mut self) -> Result<Target, Error> {
        self.security.check(self.address, self.insecure, self.no_auth)?;
        let choices = self.clone();
        let (server, mut loaded) = blocking(move || choices.load_content()).await?;
        let fleet = loaded.as_ref().map(|(devices, _)| devices.fleet.clone());

        let count = fleet.as_ref().map_or(1, |fleet| fleet.members().len());
        let (listeners, addresses) = self.device.fleet.bind(self.address, count).await?;
        let address = addresses.first().copied().unwrap_or(self.address);
        let sockets = Sockets::bind(listeners, &self.options).map_err(server_error)?;
        let tls_address = (!self.insecure).then(|| address.ip());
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
            self.device.fleet.announce(fleet, &addresses)?;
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

    /// Reads the recording, or else all that makes up the devices.
    fn load_content(mut self) -> Result<(ServerBuilder, Option<(Devices, Translators)>), Error> {
        if let Some(replay) = &self.replay {
            replay.check(&self.device, &self.translators, &self.options)?;
            return Ok((ServerBuilder::for_source(Arc::new(replay.load()?), self.options), None));
        }
        let models = self.device.models.clone();
        let files = translators::files(&self.translators, Absent::IsAnError)?;
        self.device.models = models.native_beside(&files)?;
        let devices = self.device.build()?;
        let server = ServerBuilder::for_fleet(
            devices.fleet.clone(),
            vec![devices.sonic_db.clone()],
            self.options,
        );
        let server = server.map_err(server_error)?;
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
