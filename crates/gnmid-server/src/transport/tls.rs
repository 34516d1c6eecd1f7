//! The server's certificate, and TLS handshakes.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gnmid_tls::{FileError, KeyedChain, Trust, pem_text};
use rcgen::{CertificateParams, DnType, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::NoServerSessionStorage;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::handshake_log::{HandshakeError, HandshakeLog, audit_refusal};
use crate::private_file;

/// How long a client that has connected gets to finish its handshake.
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// A certificate and its private key, in PEM.
#[derive(Clone)]
pub struct Identity {
    /// The certificate, which clients may use as their trust root.
    pub certificate: String,
    pub(crate) key: String,
}

impl Identity {
    /// The files of an operator's certificate, with any intermediates after it, and of its key.
    pub fn new(certificate: &[u8], key: &[u8]) -> Self {
        Self { certificate: pem_text(certificate), key: pem_text(key) }
    }

    /// Writes it to two files. The certificate comes last, so that it never lacks its key.
    pub fn save(&self, certificate: &Path, key: &Path) -> io::Result<()> {
        private_file::write(key, &self.key)?;
        private_file::write(certificate, &self.certificate)
    }

    /// A new self-signed certificate for localhost and for `address`.
    pub fn generate(address: IpAddr) -> Result<Self, TlsError> {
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
        generate().map_err(|error: rcgen::Error| TlsError::Setup(error.to_string()))
    }
}

/// Accepts TLS connections. Its clones share one configuration.
#[derive(Clone, Debug)]
pub struct Tls {
    settings: watch::Sender<Arc<Settings>>,
    failures: Arc<HandshakeLog>,
}

/// What a reload replaces.
#[derive(Debug)]
struct Settings {
    config: Arc<ServerConfig>,
    own: KeyedChain,
    clients: Option<Arc<Trust>>,
}

/// Which part of a TLS configuration cannot be used, and why. No message quotes a key.
#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    /// The server's certificate.
    #[error(transparent)]
    Certificate(FileError),
    /// Its key.
    #[error(transparent)]
    Key(FileError),
    /// The authorities that vouch for clients.
    #[error(transparent)]
    Authorities(FileError),
    /// Their revocation lists.
    #[error(transparent)]
    RevocationLists(FileError),
    /// No file is at fault.
    #[error("cannot set up TLS: {0}")]
    Setup(String),
}

impl Tls {
    /// Presents `identity`. Given a file of `authorities`, it admits only clients that they
    /// certify, and that the file of `revocation_lists` does not name.
    pub fn new(
        identity: &Identity,
        authorities: Option<&[u8]>,
        revocation_lists: Option<&[u8]>,
    ) -> Result<Self, TlsError> {
        let (chain, key) = (identity.certificate.as_bytes(), identity.key.as_bytes());
        let own = KeyedChain::read(chain, key, TlsError::Certificate, TlsError::Key)?;
        let mut clients = None;
        if let Some(file) = authorities {
            let mut trust = Trust::read(file).map_err(TlsError::Authorities)?;
            if let Some(file) = revocation_lists {
                trust = trust.with_revocation_lists(file).map_err(TlsError::RevocationLists)?;
            }
            clients = Some(Arc::new(trust));
        }

        let builder = ServerConfig::builder_with_provider(gnmid_tls::provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| TlsError::Setup(error.to_string()))?;
        let builder = match &clients {
            Some(trust) => builder.with_client_cert_verifier(trust.clone()),
            None => builder.with_no_client_auth(),
        };
        let mut config = builder.with_cert_resolver(own.resolver());
        config.alpn_protocols = vec![b"h2".to_vec()];
        if clients.is_some() {
            // A resumed session would skip the checks of the client's certificate.
            config.session_storage = Arc::new(NoServerSessionStorage {});
            config.send_tls13_tickets = 0;
        }
        if !own.has_alternative_names() {
            tracing::warn!("the certificate has no subjectAltName, so many clients will refuse it");
        }
        let settings = Arc::new(Settings { config: Arc::new(config), own, clients });
        let tls = Self { settings: watch::Sender::new(settings), failures: Arc::default() };
        tls.warn_of_expiry();
        Ok(tls)
    }

    /// Gives later connections the configuration of `other`. Open ones go on as they are, unless
    /// it revokes their client's certificate.
    pub fn replace(&self, other: &Self) {
        self.settings.send_replace(other.current());
    }

    /// Repeats the warnings of expiry once a day, for ever.
    pub async fn warn_daily(self) {
        loop {
            tokio::time::sleep(DAY).await;
            self.warn_of_expiry();
        }
    }

    fn warn_of_expiry(&self) {
        let (settings, now) = (self.current(), UnixTime::now());
        let trusted = settings.clients.iter().flat_map(|trust| trust.expiries());
        for warning in settings.own.expiries().chain(trusted).filter_map(|it| it.warning(now)) {
            tracing::warn!("{warning}");
        }
    }

    fn current(&self) -> Arc<Settings> {
        self.settings.borrow().clone()
    }

    /// Shakes hands with one client, for a limited time, and logs a failure.
    pub(super) async fn accept(
        &self,
        tcp: TcpStream,
        peer: SocketAddr,
    ) -> io::Result<TlsStream<TcpStream>> {
        let outcome = tokio::time::timeout(HANDSHAKE_TIME, self.shake_hands(tcp)).await;
        outcome.unwrap_or(Err(HandshakeError::Timeout)).map_err(|error| {
            self.failures.record(peer, &error);
            io::Error::other(error)
        })
    }

    async fn shake_hands(&self, tcp: TcpStream) -> Result<TlsStream<TcpStream>, HandshakeError> {
        let mut first = [0];
        if !matches!(tcp.peek(&mut first).await, Ok(1)) {
            return Err(HandshakeError::Probe);
        }
        let acceptor = TlsAcceptor::from(self.current().config.clone());
        acceptor.accept(tcp).await.map_err(|error| {
            // HTTP of any version begins with a method's name, and TLS with a control character.
            if first[0].is_ascii_alphabetic() { HandshakeError::Plaintext } else { error.into() }
        })
    }

    /// Returns when a reload revokes the `chain` that a client has just presented.
    pub(super) async fn revoked(&self, chain: Vec<CertificateDer<'static>>, peer: SocketAddr) {
        let accepted = UnixTime::now();
        let mut reloads = self.settings.subscribe();
        // The first look is for a reload during the handshake.
        loop {
            let settings = reloads.borrow_and_update().clone();
            if settings.clients.as_ref().is_some_and(|trust| trust.revokes(&chain, accepted)) {
                break;
            }
            // It cannot fail, since `self` is a sender.
            let _ = reloads.changed().await;
        }
        audit_refusal(peer);
        tracing::warn!("closed the connection of {peer}: its certificate has been revoked");
    }
}
