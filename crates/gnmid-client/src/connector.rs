//! Reaching a target.

use std::io;
use std::time::Duration;

use gnmi_proto::gnmi::CapabilityRequest;
use gnmid_tls::KeyedChain;
use hyper_util::rt::TokioIo;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{self, Channel, Endpoint};
use tonic::{Code, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::address::Address;
use crate::client::{Client, Login};
use crate::error::{Error, Transport, is_transport_failure, root_cause};
use crate::tls::{self, Security};

/// How to reach a target.
pub struct Connector {
    /// Where it listens.
    pub address: Address,
    /// Whether to use TLS, and whom to trust.
    pub security: Security,
    /// The client certificate and its key, which only TLS can present.
    pub identity: Option<KeyedChain>,
    /// How long to wait for the first answer.
    pub timeout: Duration,
}

impl Connector {
    /// Connects, and asks for the capabilities. `target` goes in the prefix of every request.
    pub async fn connect(&self, login: Login, target: Option<String>) -> Result<Client, Error> {
        self.with_timeout(async {
            let channel = self.open().await;
            let channel = channel.map_err(|error| self.error(&error, likely_transport(&error)))?;
            let channel = InterceptedService::new(channel, login);
            let mut client = Client { channel, target, capabilities: None };
            // HTTP/2 starts without waiting for the peer, so only an answer shows that it speaks
            // gRPC. A refusal is answer enough.
            match client.gnmi().capabilities(CapabilityRequest::default()).await {
                Ok(response) => client.capabilities = Some(response.into_inner()),
                Err(status) if is_transport_failure(&status) => return Err(self.hung_up(&status)),
                // Asking again would count as a second failed attempt.
                Err(status) if status.code() == Code::Unauthenticated => return Err(status.into()),
                Err(_) => {}
            }
            Ok(client)
        })
        .await
    }

    /// Asks gRPC's health service, which needs no login.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        self.with_timeout(async {
            let channel = self.open().await.map_err(|error| self.error(&error, None))?;
            match HealthClient::new(channel).check(HealthCheckRequest::default()).await {
                Ok(response) => Ok(response.get_ref().status() == ServingStatus::Serving),
                Err(status) if is_transport_failure(&status) => Err(self.error(&status, None)),
                Err(status) => Err(status.into()),
            }
        })
        .await
    }

    async fn open(&self) -> Result<Channel, transport::Error> {
        let address = self.address.clone();
        let endpoint = match address {
            Address::Unix(_) => Endpoint::from_shared(address.to_string())?,
            Address::Tcp(..) => Endpoint::from_shared(format!("http://{address}"))?,
        };
        let Some(verifier) = self.security.verifier() else { return endpoint.connect().await };
        // Only the requests say https, or tonic would add TLS of its own.
        let origin = Endpoint::from_shared(format!("https://{address}"))?.uri().clone();
        let identity = self.identity.clone();
        let connect = tower::service_fn(move |_| {
            let stream = tls::connect(address.clone(), verifier.clone(), identity.clone());
            async { stream.await.map(TokioIo::new) }
        });
        endpoint.origin(origin).connect_with_connector(connect).await
    }

    async fn with_timeout<T>(
        &self,
        call: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::time::timeout(self.timeout, call).await.map_err(|_| {
            let waited = humantime::format_duration(self.timeout);
            self.error(&io::Error::other(format!("no answer within {waited}")), None)
        })?
    }

    /// The error for a connection that was lost before its first answer.
    fn hung_up(&self, status: &Status) -> Error {
        if matches!(self.security, Security::Plaintext) {
            return self.error(status, Some(Transport::Tls));
        }
        if io_cause(status).and_then(tls_cause).is_some() {
            return self.error(status, None);
        }
        // In TLS 1.3 a refusal comes after the handshake, and a reset may overtake it.
        let guess = match self.identity {
            Some(_) => "have refused our certificate",
            None => "require a certificate",
        };
        let cause = format!("{}; the target may {guess}", root_cause(status));
        Error::Connect { address: self.address.clone(), cause, likely_transport: None }
    }

    fn error(
        &self,
        error: &(dyn std::error::Error + 'static),
        likely_transport: Option<Transport>,
    ) -> Error {
        let cause = match io_cause(error).and_then(tls_cause) {
            Some(tls_error) => gnmid_tls::explain(tls_error, "the target"),
            None => root_cause(error),
        };
        Error::Connect { address: self.address.clone(), cause, likely_transport }
    }
}

fn io_cause<'a>(error: &'a (dyn std::error::Error + 'static)) -> Option<&'a io::Error> {
    std::iter::successors(Some(error), |&error| error.source())
        .find_map(|error| error.downcast_ref())
}

fn tls_cause(error: &io::Error) -> Option<&rustls::Error> {
    error.get_ref()?.downcast_ref()
}

/// A plaintext server answers a TLS greeting with something that is not TLS, or hangs up.
fn likely_transport(error: &(dyn std::error::Error + 'static)) -> Option<Transport> {
    let cause = io_cause(error)?;
    let is_plaintext = match tls_cause(cause) {
        Some(tls_error) => matches!(tls_error, &rustls::Error::InvalidMessage(_)),
        None => {
            [io::ErrorKind::UnexpectedEof, io::ErrorKind::ConnectionReset].contains(&cause.kind())
        }
    };
    is_plaintext.then_some(Transport::Plaintext)
}
