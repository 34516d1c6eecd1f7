//! Reaching a target.

use std::error::Error;
use std::io;
use std::time::Duration;

use gnmi_proto::Client;
use gnmi_proto::gnmi::{self, CapabilityRequest, CapabilityResponse};
use tonic::Code;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Identity};

use super::address::Address;
use super::credentials::{CredentialFlags, Login};
use super::error::{ClientError, UsageError, is_transport_failure, root_cause};
use super::tls::{Security, SecurityFlags};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct ConnectionFlags {
    /// Where the target listens; unix:PATH names a Unix socket
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:9339")]
    address: Address,
    #[command(flatten)]
    security: SecurityFlags,
    #[command(flatten)]
    credentials: CredentialFlags,
    /// How long to wait for the target's first answer
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    connect_timeout: Duration,
    /// The device to ask for, where one address serves several; * reads them all
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
}

type LoggedIn = InterceptedService<Channel, Login>;

#[derive(Clone)]
pub(super) struct Connection {
    pub(super) channel: LoggedIn,
    /// The prefix of every request.
    pub(super) prefix: Option<gnmi::Path>,
    /// Nothing, if the target refused to tell.
    pub(super) capabilities: Option<CapabilityResponse>,
}

impl Connection {
    pub(super) fn gnmi(&self) -> Client<LoggedIn> {
        Client::new(self.channel.clone()).max_decoding_message_size(usize::MAX)
    }
}

impl ConnectionFlags {
    pub(super) async fn connect(&self) -> Result<Connection, ClientError> {
        let security = self.security.security(&self.address)?;
        let identity = self.credentials.identity()?;
        if identity.is_some() && matches!(security, Security::Plaintext) {
            return Err(UsageError::Needs { flag: "--cert", needed: "TLS" }.into());
        }
        let opening = self.open(&security, identity, self.credentials.login()?);
        tokio::time::timeout(self.connect_timeout, opening).await.unwrap_or_else(|_| {
            let waited = humantime::format_duration(self.connect_timeout);
            Err(self.failure(format!("no answer within {waited}"), None))
        })
    }

    async fn open(
        &self,
        security: &Security,
        identity: Option<Identity>,
        login: Login,
    ) -> Result<Connection, ClientError> {
        let channel = async { security.endpoint(&self.address, identity)?.connect().await }
            .await
            .map_err(|error| self.failure(root_cause(&error), handshake_hint(&error)))?;
        let prefix = self.target.clone().map(|target| gnmi::Path { target, ..Default::default() });
        let channel = InterceptedService::new(channel, login);
        let connection = Connection { channel, prefix, capabilities: None };
        // HTTP/2 starts without waiting for the peer, so only an answer shows that it speaks
        // gRPC. A refusal is answer enough.
        match connection.gnmi().capabilities(CapabilityRequest::default()).await {
            Err(status) if is_transport_failure(&status) => {
                let hint = matches!(security, Security::Plaintext)
                    .then_some("the target may expect TLS; try without --insecure");
                Err(self.failure(root_cause(&status), hint))
            }
            // Asking again would count as a second failed attempt.
            Err(status) if status.code() == Code::Unauthenticated => Err(status.into()),
            answer => Ok(Connection {
                capabilities: answer.ok().map(tonic::Response::into_inner),
                ..connection
            }),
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
