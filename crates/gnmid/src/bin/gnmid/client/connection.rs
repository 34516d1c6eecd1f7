//! Reaching a target.

use std::error::Error;
use std::io;
use std::time::Duration;

use gnmi_proto::Client;
use gnmi_proto::gnmi::{self, CapabilityRequest};
use tonic::transport::Channel;

use super::address::Address;
use super::error::{ClientError, is_transport_failure, root_cause};
use super::tls::{Security, SecurityFlags};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct ConnectionFlags {
    /// Where the target listens; unix:PATH names a Unix socket
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:9339")]
    address: Address,
    #[command(flatten)]
    security: SecurityFlags,
    /// How long to wait for the target's first answer
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    connect_timeout: Duration,
    /// The device to ask for, where one address serves several
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
}

#[derive(Clone)]
pub(super) struct Connection {
    pub(super) channel: Channel,
    /// The prefix of every request.
    pub(super) prefix: Option<gnmi::Path>,
}

impl Connection {
    pub(super) fn gnmi(&self) -> Client<Channel> {
        Client::new(self.channel.clone()).max_decoding_message_size(usize::MAX)
    }
}

impl ConnectionFlags {
    pub(super) async fn connect(&self) -> Result<Connection, ClientError> {
        let security = self.security.security(&self.address)?;
        tokio::time::timeout(self.connect_timeout, self.open(&security)).await.unwrap_or_else(
            |_| {
                let waited = humantime::format_duration(self.connect_timeout);
                Err(self.failure(format!("no answer within {waited}"), None))
            },
        )
    }

    async fn open(&self, security: &Security) -> Result<Connection, ClientError> {
        let channel = async { security.endpoint(&self.address)?.connect().await }
            .await
            .map_err(|error| self.failure(root_cause(&error), handshake_hint(&error)))?;
        let prefix = self.target.clone().map(|target| gnmi::Path { target, ..Default::default() });
        let connection = Connection { channel, prefix };
        // HTTP/2 starts without waiting for the peer, so only an answer shows that it speaks
        // gRPC. A refusal is answer enough.
        match connection.gnmi().capabilities(CapabilityRequest::default()).await {
            Err(status) if is_transport_failure(&status) => {
                let hint = matches!(security, Security::Plaintext)
                    .then_some("the target may expect TLS; try without --insecure");
                Err(self.failure(root_cause(&status), hint))
            }
            _ => Ok(connection),
        }
    }

    fn failure(&self, cause: String, hint: Option<&'static str>) -> ClientError {
        ClientError::Connect { address: self.address.clone(), cause, hint }
    }
}

/// A plaintext server answers a TLS greeting with something that is not TLS, or hangs up.
fn handshake_hint(error: &(dyn Error + 'static)) -> Option<&'static str> {
    let cause = std::iter::successors(Some(error), |&error| error.source())
        .find_map(|error| error.downcast_ref::<io::Error>())?;
    let tls_error = cause.get_ref().and_then(|inner| inner.downcast_ref());
    match (tls_error, cause.kind()) {
        (Some(rustls::Error::InvalidMessage(_)), _)
        | (None, io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset) => {
            Some("the target may serve plaintext; try --insecure")
        }
        _ => None,
    }
}
