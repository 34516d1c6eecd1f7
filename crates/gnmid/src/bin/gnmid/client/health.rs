//! `gnmid health`, for an image that has no shell and no other client.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::time::Duration;

use gnmid_client::{Address, Connector, Security};

use super::{ClientError, print};
use crate::serve::parse_address;

/// The flags named as in `serve` are filled from its variables and its settings file.
#[derive(clap::Args)]
pub(crate) struct Health {
    /// The target's settings file; GNMID_* variables override it, and flags both
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// Where the target listens
    #[arg(long, value_name = "HOST:PORT", default_value_t = crate::flags::LISTEN, value_parser = parse_address)]
    listen: SocketAddr,
    /// The target's Unix socket, which is asked instead, and needs no client certificate
    #[arg(long, value_name = "PATH")]
    unix_socket: Option<String>,
    /// The target serves plaintext rather than TLS
    #[arg(long)]
    insecure: bool,
    /// How long to wait for the answer
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = humantime::parse_duration)]
    connect_timeout: Duration,
}

impl Health {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        let (address, security) = match self.unix_socket {
            Some(path) => (Address::Unix(path), Security::Plaintext),
            None if self.insecure => (reachable(self.listen), Security::Plaintext),
            // Nothing secret is sent, and no file could vouch for a generated certificate.
            None => (reachable(self.listen), Security::Unverified),
        };
        let connector =
            Connector { address, security, identity: None, timeout: self.connect_timeout };
        if !connector.is_serving().await? {
            let address = connector.address;
            return Err(ClientError::Other(format!("the target at {address} is not serving")));
        }
        print("SERVING\n")
    }
}

/// A target that listens on every address is asked on loopback.
fn reachable(listen: SocketAddr) -> Address {
    let host = match listen.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        // It serves IPv4 in any case, while a container often has no `::1`.
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) if has_ipv4_loopback() => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        host => host,
    };
    Address::Tcp(host.to_string(), listen.port())
}

fn has_ipv4_loopback() -> bool {
    UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).is_ok()
}
