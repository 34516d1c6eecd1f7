//! Assembling a target.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use gnmid_backends::{Datastore, Simulator};
use gnmid_codec::protobuf::check_field_numbers;
use gnmid_server::{CommitError, Device, Options, Server, Sockets};
use gnmid_store::Tree;
use tokio::net::TcpListener;

use crate::data_folder::DataFolder;
use crate::files::{self, DataFile};
use crate::security::{Security, SecurityFiles};
use crate::{Error, Limits, Models, PrefixStyle, ProtoValues, Target};

/// What stands behind the tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A simulated switch: state follows configuration, and counters rise.
    #[default]
    Sim,
    /// Nothing: a plain datastore.
    None,
}

/// The choices for a [`Target`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    models: Models,
    address: SocketAddr,
    insecure: bool,
    no_auth: bool,
    security: SecurityFiles,
    backend: Backend,
    interfaces: u32,
    files: Vec<PathBuf>,
    data_dir: Option<PathBuf>,
    options: Options,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            models: Models::default(),
            address: (Ipv4Addr::LOCALHOST, 9339).into(),
            insecure: false,
            no_auth: false,
            security: SecurityFiles::default(),
            backend: Backend::default(),
            interfaces: 48,
            files: Vec::new(),
            data_dir: None,
            options: Options::default(),
        }
    }
}

impl Builder {
    /// Serves these models rather than the built-in ones.
    pub fn models(self, models: Models) -> Self {
        Self { models, ..self }
    }

    /// Listens here. Port 0 picks a free port.
    pub fn listen(self, address: impl Into<SocketAddr>) -> Self {
        Self { address: address.into(), ..self }
    }

    /// Whether to serve plaintext rather than TLS.
    pub fn insecure(self, insecure: bool) -> Self {
        Self { insecure, ..self }
    }

    /// Whether an address other than loopback may be served without authentication.
    pub fn no_auth(self, no_auth: bool) -> Self {
        Self { no_auth, ..self }
    }

    /// Presents this PEM certificate, with its key, rather than a generated one.
    pub fn tls_cert(mut self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        self.security.identity = Some((certificate.into(), key.into()));
        self
    }

    /// Admits only clients with a certificate from one of the authorities in this PEM file.
    pub fn tls_client_ca(mut self, file: impl Into<PathBuf>) -> Self {
        self.security.client_ca = Some(file.into());
        self
    }

    /// Admits only the users in this file, as `gnmid users add` writes it.
    pub fn users(mut self, file: impl Into<PathBuf>) -> Self {
        self.security.users = Some(file.into());
        self
    }

    /// Puts this behind the tree.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// How many ports the simulator starts with when no file is loaded.
    pub fn interfaces(self, interfaces: u32) -> Self {
        Self { interfaces, ..self }
    }

    /// Starts with the configuration and state in a file, laid over those of earlier files.
    ///
    /// It may be JSON, YAML or `set` lines.
    pub fn load(mut self, file: impl Into<PathBuf>) -> Self {
        self.files.push(file.into());
        self
    }

    /// Keeps what must outlast a restart in this folder, which is created if need be.
    ///
    /// Configuration that is stored there wins over that of [`Builder::load`].
    pub fn data_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { data_dir: Some(folder.into()), ..self }
    }

    /// Whether a Set with the metadata `gnmid-write: state` may write read-only nodes.
    pub fn allow_state_writes(mut self, allow: bool) -> Self {
        self.options.allow_state_writes = allow;
        self
    }

    /// What encoding PROTO sends, unless a request's metadata says otherwise.
    pub fn proto_values(mut self, proto_values: ProtoValues) -> Self {
        self.options.proto_values = proto_values;
        self
    }

    /// The host in the typemap's names for messages with vendors' augments.
    pub fn vendor_domain(mut self, domain: impl Into<String>) -> Self {
        self.options.vendor_domain = Some(domain.into());
        self
    }

    /// What goes in the prefix of a reply.
    pub fn prefix_style(mut self, prefix_style: PrefixStyle) -> Self {
        self.options.prefix_style = prefix_style;
        self
    }

    /// How far back the history extension reaches: an hour, unless this is called. Zero turns it off.
    pub fn history_time(mut self, time: Duration) -> Self {
        self.options.history.time = time;
        self
    }

    /// About how many bytes history may take: 16 MiB, unless this is called. Zero turns it off.
    pub fn history_memory(mut self, bytes: usize) -> Self {
        self.options.history.bytes = bytes;
        self
    }

    /// How much clients may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Serves on a Unix socket as well, in plaintext, for the process's user and group.
    pub fn unix_socket(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.unix_socket = Some(path.into());
        self
    }

    /// Serves Prometheus metrics here, over plain HTTP. Port 0 picks a free port.
    pub fn metrics(mut self, address: impl Into<SocketAddr>) -> Self {
        self.options.metrics = Some(address.into());
        self
    }

    /// Pings a peer after this much silence, and drops it after as much again: 30 seconds, unless
    /// this is called. Zero turns it off.
    pub fn keepalive(mut self, time: Duration) -> Self {
        self.options.lifecycle.keepalive = time;
        self
    }

    /// How long [`Target::stop`] serves on with health NOT_SERVING: not at all, unless this is called.
    pub fn drain_delay(mut self, time: Duration) -> Self {
        self.options.lifecycle.drain_delay = time;
        self
    }

    /// How long [`Target::stop`] then waits for calls under way: 2 seconds, unless this is called.
    pub fn drain_time(mut self, time: Duration) -> Self {
        self.options.lifecycle.drain_time = time;
        self
    }

    /// Loads everything and starts serving, on the current Tokio runtime.
    pub async fn start(mut self) -> Result<Target, Error> {
        let address = self.address;
        self.security.check(address, self.insecure, self.no_auth)?;
        let server_error = |error: &dyn ToString| Error::Server(error.to_string());
        let choices = self.clone();
        let (device, folder) = tokio::task::spawn_blocking(move || choices.device())
            .await
            .map_err(|error| server_error(&error))??;

        let listener =
            TcpListener::bind(address).await.map_err(|cause| Error::Listen { address, cause })?;
        let address = listener.local_addr().map_err(|cause| Error::Listen { address, cause })?;
        let sockets =
            Sockets::bind(listener, &self.options).map_err(|error| server_error(&error))?;
        let tls_address = (!self.insecure).then(|| address.ip());
        if let Some((folder, address)) = self.data_dir.as_ref().zip(tls_address) {
            self.security.keep_certificate(folder, address)?;
        }
        let security = Security::new(self.security, &device, tls_address)?;
        self.options.guard = security.guard.clone();
        let tls = security.tls();
        // Last, since what is stored now wins over the files of every later start.
        let device = tokio::task::spawn_blocking(move || {
            folder.map_or(Ok(()), |folder| folder.attach(&device)).map(|()| device)
        })
        .await
        .map_err(|error| server_error(&error))??;
        let server = Server::start(Arc::new(device), self.options, sockets, tls)
            .map_err(|error| server_error(&error))?;
        Ok(Target { address, security, server })
    }

    fn device(&self) -> Result<(Device, Option<DataFolder>), Error> {
        let folder = self.data_dir.as_deref().map(DataFolder::open).transpose()?;
        let schema = self.models.load()?;
        check_field_numbers(&schema).map_err(|error| Error::Models(error.to_string()))?;
        let backend: Box<dyn gnmid_backends::Backend> = match self.backend {
            Backend::Sim => Box::new(Simulator::new(&schema, self.interfaces)),
            Backend::None => Box::new(Datastore),
        };
        let files: Vec<_> = self
            .files
            .iter()
            .map(|file| DataFile::read(&schema, file))
            .collect::<Result<_, _>>()?;
        let empty = Tree::new(schema.clone());
        let stored = folder.as_ref().map(|folder| folder.configuration(&empty, &self.files));
        let tree = match stored.transpose()?.flatten() {
            Some(stored) => stored,
            None if files.is_empty() => backend.factory_config(files::configure(&empty, &[])?),
            None => files::configure(&empty, &files)?,
        };
        let device =
            Device::new(tree, backend).map_err(|error| Error::Configuration(error.to_string()))?;
        for file in &files {
            device.write_state(|tree| file.write_state(tree)).map_err(|error| match error {
                CommitError::Edit(error) => file.error(&schema, &error),
                other => Error::Configuration(other.to_string()),
            })?;
        }
        Ok((device, folder))
    }
}
