//! The choices for a target.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use gnmid_device::HistoryLimits;
use gnmid_server::Options;

use crate::backend::RedisUrl;
use crate::device::DeviceChoices;
use crate::driver::SharedDriver;
use crate::security::SecurityChoices;
use crate::{Backend, Driver, Limits, Models, PrefixStyle, ProtoValues, Replay};

/// The choices for a [`Target`](crate::Target).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    pub(crate) device: DeviceChoices,
    pub(crate) translators: Vec<PathBuf>,
    pub(crate) replay: Option<Replay>,
    pub(crate) address: Option<SocketAddr>,
    pub(crate) security: SecurityChoices,
    pub(crate) history: HistoryLimits,
    pub(crate) options: Options,
}

impl Builder {
    /// Serves these models rather than the built-in ones.
    pub fn models(mut self, models: Models) -> Self {
        self.device.models = models;
        self
    }

    /// Serves the device in another model family too, as this translator file describes it.
    ///
    /// A folder stands for the `.json` files in it. [`Target::reload`](crate::Target::reload) reads them all again.
    pub fn translator(mut self, file: impl Into<PathBuf>) -> Self {
        self.translators.push(file.into());
        self
    }

    /// Serves a recording in place of a device. Choices about a device or its models are then refused.
    pub fn replay(self, replay: Replay) -> Self {
        Self { replay: Some(replay), ..self }
    }

    /// Listens here. Port 0 picks a free port.
    pub fn listen(self, address: impl Into<SocketAddr>) -> Self {
        Self { address: Some(address.into()), ..self }
    }

    /// Whether to serve plaintext rather than TLS.
    pub fn insecure(mut self, insecure: bool) -> Self {
        self.security.insecure = insecure;
        self
    }

    /// Whether an address other than loopback may be served without authentication.
    pub fn no_auth(mut self, no_auth: bool) -> Self {
        self.security.no_auth = no_auth;
        self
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

    /// Refuses the client certificates on the revocation lists in this file, which is PEM or one
    /// list in DER. It needs [`tls_client_ca`](Self::tls_client_ca).
    pub fn tls_crl(mut self, file: impl Into<PathBuf>) -> Self {
        self.security.crl = Some(file.into());
        self
    }

    /// Admits only the users in this file, as `gnmid users add` writes it.
    pub fn users(mut self, file: impl Into<PathBuf>) -> Self {
        self.security.users = Some(file.into());
        self
    }

    /// Puts this behind the tree.
    pub fn backend(mut self, backend: Backend) -> Self {
        (self.device.backend.kind, self.device.backend.driver) = (backend, None);
        self
    }

    /// Puts a device of your own behind the tree, in place of a [`Backend`].
    pub fn driver(mut self, driver: impl Driver) -> Self {
        self.device.backend.driver = Some(SharedDriver::new(driver));
        self
    }

    /// Whether a Set may change the host behind [`Backend::Linux`]. Other backends refuse it.
    pub fn apply(mut self, apply: bool) -> Self {
        self.device.backend.apply = apply;
        self
    }

    /// How many ports the simulator starts with when no file is loaded.
    pub fn interfaces(mut self, interfaces: u32) -> Self {
        self.device.backend.interfaces = interfaces;
        self
    }

    /// Serves this many independent devices, `device1` and up, which `prefix.target` chooses among.
    pub fn devices(mut self, devices: u32) -> Self {
        self.device.fleet.devices = Some(devices);
        self
    }

    /// Whether each of the [`Builder::devices`] has a port of its own: consecutive ones from that of
    /// [`Builder::listen`], or free ones if that is 0.
    pub fn port_per_device(mut self, port_per_device: bool) -> Self {
        self.device.fleet.port_per_device = port_per_device;
        self
    }

    /// Cuts the [`Builder::devices`] into `count` slices, and serves the one at `index`, from 0.
    pub fn shard(mut self, index: u32, count: u32) -> Self {
        self.device.fleet.shard = Some((index, count));
        self
    }

    /// Writes the names and addresses of the [`Builder::devices`] here, as gnmic reads them.
    /// A name such as `telegraf.conf` or `telegraf.d/fleet.conf` gets a configuration of Telegraf.
    pub fn targets_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.device.fleet.targets_file = Some(file.into());
        self
    }

    /// Where [`Backend::Sonic`] finds Redis: `redis://HOST[:PORT]`, `unix://PATH` or a socket's path.
    pub fn redis(mut self, url: impl AsRef<str>) -> Self {
        self.device.backend.redis = Some(RedisUrl(url.as_ref().to_owned()));
        self
    }

    /// Starts with the configuration and state in a file, laid over those of earlier files.
    ///
    /// It may be JSON, YAML, `set` lines or SONiC's `config_db.json`.
    pub fn load(mut self, file: impl Into<PathBuf>) -> Self {
        self.device.files.push(file.into());
        self
    }

    /// Plays the generators and the timeline in this YAML file, on [`Backend::Sim`] or [`Backend::None`].
    pub fn scenario(mut self, file: impl Into<PathBuf>) -> Self {
        self.device.scenario.file = Some(file.into());
        self
    }

    /// Decides every made-up value. The simulator's time then goes in whole seconds.
    pub fn seed(mut self, seed: u64) -> Self {
        self.device.scenario.seed = Some(seed);
        self
    }

    /// Whether to make up valid state for all the models, and configuration if none is given.
    pub fn fill(mut self, fill: bool) -> Self {
        self.device.scenario.fill = fill;
        self
    }

    /// Keeps what must outlast a restart in this folder, which is created if need be.
    ///
    /// Configuration that is stored there wins over that of [`Builder::load`].
    pub fn data_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.device.data_dir = Some(folder.into());
        self
    }

    /// Whether a Set with the metadata `gnmid-write: state` may write read-only nodes.
    pub fn allow_state_writes(mut self, allow: bool) -> Self {
        self.options.allow_state_writes = allow;
        self
    }

    /// Whether a Set may write `gnmid:/faults`, and so make the target misbehave.
    pub fn allow_faults(mut self, allow: bool) -> Self {
        self.options.allow_faults = allow;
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
        self.history.time = time;
        self
    }

    /// About how many bytes history may take, for all devices together: 16 MiB, unless this is called. Zero turns it off.
    pub fn history_memory(mut self, bytes: usize) -> Self {
        self.history.bytes = bytes;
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

    /// How long [`Target::stop`](crate::Target::stop) serves on with health NOT_SERVING: not at all, unless this is called.
    pub fn drain_delay(mut self, time: Duration) -> Self {
        self.options.lifecycle.drain_delay = time;
        self
    }

    /// How long [`Target::stop`](crate::Target::stop) then waits for calls under way: 2 seconds, unless this is called.
    pub fn drain_time(mut self, time: Duration) -> Self {
        self.options.lifecycle.drain_time = time;
        self
    }
}
