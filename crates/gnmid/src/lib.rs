//! A gNMI target for any YANG models.
//!
//! [`Target::builder`] takes the same choices as `gnmid serve`. With none, it serves the built-in
//! simulated switch on `127.0.0.1:9339`, over TLS. A test can have a device of its own:
//!
//! ```
//! # #[tokio::main]
//! # async fn main() -> Result<(), gnmid::Error> {
//! let device = gnmid::Target::builder().listen(([127, 0, 0, 1], 0)).insecure(true).start().await?;
//! let address = device.address(); // Point the code under test here.
//! device.state().set("/interfaces/interface[name=Ethernet1]/state/oper-status", "DOWN")?;
//! device.stop().await;
//! # assert_ne!(address.port(), 0);
//! # Ok(())
//! # }
//! ```
//!
//! The features `cli`, `redis` and `netlink` are on by default. They bring the `gnmid` command,
//! [`Backend::Sonic`] and [`Backend::Linux`]. The API is the same without them, but a target with a
//! backend that was left out does not start.
//!
//! This crate's API stays compatible from release to release. The `gnmid-*` crates that it is
//! built from are its internals.

mod backend;
mod builder;
mod data_folder;
mod device;
mod driver;
mod error;
mod files;
mod findings;
mod flags;
mod fleet;
mod models;
mod replay;
mod scenario;
mod security;
mod start;
mod state;
mod telegraf;
mod translators;

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

pub use backend::Backend;
pub use builder::Builder;
pub use driver::{Change, Driver, DriverError};
pub use error::Error;
use gnmid_device::Fleet;
use gnmid_server::Server;
pub use gnmid_server::{Limits, PrefixStyle, ProtoValues};
pub use models::Models;
pub use replay::Replay;
use security::Security;
pub use state::{State, StateWriter};
use translators::Translators;

/// A running target. Dropping it stops it too, without waiting for calls under way.
pub struct Target {
    address: SocketAddr,
    /// Of each device.
    addresses: Vec<SocketAddr>,
    /// A replay has none.
    fleet: Option<Arc<Fleet>>,
    security: Security,
    server: Server,
    translators: Option<Translators>,
    timeline: Option<tokio::task::JoinSet<()>>,
}

impl Target {
    /// Starts from the defaults of `gnmid serve`.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Where it listens, with the port that was picked if port 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where it serves metrics, if [`Builder::metrics`] asked for them.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.server.metrics_address()
    }

    /// Its certificate at the start, in PEM, for clients to trust; `None` if it serves plaintext.
    pub fn certificate(&self) -> Option<&str> {
        self.security.certificate()
    }

    /// The name and address of each device that it serves. A lone one answers to any name.
    pub fn devices(&self) -> impl Iterator<Item = (&str, SocketAddr)> {
        let members = self.fleet.iter().flat_map(|fleet| fleet.members());
        let names = members.map(|member| member.name()).chain([Fleet::LONE_NAME]);
        names.zip(self.addresses.iter().copied())
    }

    /// The way to write the state of one of its [`Target::devices`].
    ///
    /// ```
    /// # #[tokio::main]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let fleet = gnmid::Target::builder().listen(([127, 0, 0, 1], 0)).devices(100).start().await?;
    /// let state = fleet.state_of("device7").ok_or("no such device")?;
    /// state.set("/interfaces/interface[name=Ethernet1]/state/oper-status", "DOWN")?;
    /// assert_eq!(fleet.devices().last(), Some(("device100", fleet.address())));
    /// assert!(fleet.state_of("device101").is_none());
    /// # Ok(())
    /// # }
    /// ```
    pub fn state_of(&self, device: &str) -> Option<StateWriter> {
        self.fleet.as_ref()?.member(device).map(|member| StateWriter::new(Some(member)))
    }

    /// The way to write its state from Rust. In a fleet, that is the first device's.
    pub fn state(&self) -> StateWriter {
        StateWriter::new(self.fleet.as_ref().and_then(|fleet| fleet.members().first()))
    }

    /// Reads the TLS files, the users file and the translators again. Open connections go on, and
    /// so do streams, unless their user, or the translator of a family that they read, is gone or
    /// has changed.
    ///
    /// If one of the three is faulty, what was in force stays so, and the others are still taken.
    pub fn reload(&self) -> Result<(), Error> {
        let security = self.security.reload();
        let translators = self.translators.as_ref().map_or(Ok(()), |it| it.reload(&self.server));
        Error::both(security, translators)
    }

    /// Opens a connection from within this process: plaintext HTTP/2, with no socket.
    ///
    /// Its calls need credentials like any others, and it has no client certificate.
    ///
    /// The target keeps time by Tokio's clock, so over such a connection a test can pause time
    /// and see an hour of samples at once.
    pub fn connect(&self) -> tokio::io::DuplexStream {
        self.server.connect()
    }

    /// Turns health to NOT_SERVING, ends every subscription with UNAVAILABLE, lets other calls
    /// finish, and frees the port.
    pub async fn stop(self) {
        drop(self.timeline);
        self.server.stop().await;
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Target").field("address", &self.address).finish_non_exhaustive()
    }
}
