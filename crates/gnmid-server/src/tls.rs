//! The server's certificate, and TLS handshakes.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use rcgen::{CertificateParams, DnType, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::ServeError;

/// How long a client that has connected gets to finish its handshake.
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);

/// A certificate and its private key, in PEM.
#[derive(Clone)]
pub struct Identity {
    /// The certificate, which clients may use as their trust root.
    pub certificate: String,
    pub(crate) key: String,
}

impl Identity {
    /// A new self-signed certificate for localhost and for `address`.
    pub fn generate(address: IpAddr) -> Result<Self, ServeError> {
        let mut names = ["localhost", "127.0.0.1", "::1"].map(str::to_owned).to_vec();
        if !names.contains(&address.to_string()) {
            names.push(address.to_string());
        }
        let generate = || {
            let mut parameters = CertificateParams::new(names)?;
            // Some clients take the name to verify from here rather than from the SANs.
            parameters.distinguished_name.push(DnType::CommonName, "localhost");
            let key = KeyPair::generate()?;
            Ok(Self { certificate: parameters.self_signed(&key)?.pem(), key: key.serialize_pem() })
        };
        generate().map_err(|error: rcgen::Error| ServeError::Tls(error.to_string()))
    }
}

/// Accepts TLS connections. Its clones share one configuration.
#[derive(Clone, Debug)]
pub struct Tls(Arc<ArcSwap<ServerConfig>>);

impl Tls {
    /// Presents `identity` to clients.
    pub fn new(identity: &Identity) -> Result<Self, ServeError> {
        let configure = || -> Result<_, Box<dyn std::error::Error>> {
            let chain = CertificateDer::pem_slice_iter(identity.certificate.as_bytes());
            let key = PrivateKeyDer::from_pem_slice(identity.key.as_bytes())?;
            #[allow(deprecated, reason = "tonic is built with ring, so this must match")]
            let provider = Arc::new(rustls::crypto::ring::default_provider());
            let mut config = ServerConfig::builder_with_provider(provider)
                .with_safe_default_protocol_versions()?
                .with_no_client_auth()
                .with_single_cert(chain.collect::<Result<_, _>>()?, key)?;
            config.alpn_protocols = vec![b"h2".to_vec()];
            Ok(Self(Arc::new(ArcSwap::from_pointee(config))))
        };
        configure().map_err(|error| ServeError::Tls(error.to_string()))
    }

    /// Gives later connections the configuration of `other`. Open ones go on as they are.
    pub fn replace(&self, other: &Self) {
        self.0.store(other.0.load_full());
    }

    /// Shakes hands with one client, for a limited time.
    pub(crate) async fn accept<S>(self, socket: S) -> io::Result<TlsStream<S>>
    where
        S: AsyncRead + AsyncWrite + Unpin,
    {
        let handshake = TlsAcceptor::from(self.0.load_full()).accept(socket);
        tokio::time::timeout(HANDSHAKE_TIME, handshake).await?
    }
}
