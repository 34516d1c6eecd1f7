//! The server's certificate, and TLS handshakes.

use std::io;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use rcgen::{CertificateParams, DnType, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use x509_cert::Certificate;
use x509_cert::der::oid::db::{rfc4519, rfc5280};
use x509_cert::der::{Decode, Tag, Tagged};

use crate::private_file;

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
    /// An operator's certificate, with any intermediates after it, and its key.
    pub fn new(certificate: String, key: String) -> Self {
        Self { certificate, key }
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
        generate().map_err(|error: rcgen::Error| {
            TlsError::Certificate(format!("cannot set up TLS: {error}"))
        })
    }
}

/// Accepts TLS connections. Its clones share one configuration.
#[derive(Clone, Debug)]
pub struct Tls(Arc<ArcSwap<ServerConfig>>);

/// Which part of a TLS configuration cannot be used, and why. No message quotes a key.
#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    /// The server's certificate.
    #[error("{0}")]
    Certificate(String),
    /// Its key.
    #[error("{0}")]
    Key(&'static str),
    /// The authorities that vouch for clients.
    #[error("{0}")]
    Authorities(String),
}

impl Tls {
    /// Presents `identity`. Given `authorities` in PEM, it admits only clients that they certify.
    pub fn new(identity: &Identity, authorities: Option<&str>) -> Result<Self, TlsError> {
        let chain = certificates(&identity.certificate).map_err(TlsError::Certificate)?;
        let key = PrivateKeyDer::from_pem_slice(identity.key.as_bytes())
            .map_err(|_| TlsError::Key("it holds no unencrypted PEM private key"))?;
        let lacks_names = chain.first().is_some_and(|own| lacks_alternative_names(own));

        #[allow(deprecated, reason = "ring is the one provider that is built")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = |pem| {
            let mut roots = RootCertStore::empty();
            for authority in certificates(pem)? {
                roots.add(authority).map_err(|error| error.to_string())?;
            }
            let builder =
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
            builder.build().map_err(|error| error.to_string())
        };
        let verifier = authorities.map(verifier).transpose().map_err(TlsError::Authorities)?;
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| TlsError::Certificate(error.to_string()))?
            .with_client_cert_verifier(
                verifier.unwrap_or_else(WebPkiClientVerifier::no_client_auth),
            )
            .with_single_cert(chain, key)
            .map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => {
                    TlsError::Key("it is not the certificate's key")
                }
                rustls::Error::InvalidCertificate(_) => TlsError::Certificate(error.to_string()),
                _ => TlsError::Key("it is not an RSA, P-256, P-384 or Ed25519 key"),
            })?;
        config.alpn_protocols = vec![b"h2".to_vec()];
        if lacks_names {
            tracing::warn!("the certificate has no subjectAltName, so most clients will refuse it");
        }
        Ok(Self(Arc::new(ArcSwap::from_pointee(config))))
    }

    /// Gives later connections the configuration of `other`. Open ones go on as they are.
    pub fn replace(&self, other: &Self) {
        self.0.store(other.0.load_full());
    }

    /// Shakes hands with one client, for a limited time.
    pub(super) async fn accept<S>(self, socket: S) -> io::Result<TlsStream<S>>
    where
        S: AsyncRead + AsyncWrite + Unpin,
    {
        let handshake = TlsAcceptor::from(self.0.load_full()).accept(socket);
        tokio::time::timeout(HANDSHAKE_TIME, handshake).await?
    }
}

fn certificates(pem: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let all = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>().ok();
    all.filter(|all| !all.is_empty()).ok_or_else(|| "it holds no PEM certificate".to_owned())
}

fn lacks_alternative_names(certificate: &[u8]) -> bool {
    Certificate::from_der(certificate).is_ok_and(|parsed| {
        let mut extensions = parsed.tbs_certificate.extensions.iter().flatten();
        !extensions.any(|extension| extension.extn_id == rfc5280::ID_CE_SUBJECT_ALT_NAME)
    })
}

/// The common name of a certificate's subject, if it has exactly one.
pub(super) fn common_name(certificate: &[u8]) -> Option<String> {
    let subject = Certificate::from_der(certificate).ok()?.tbs_certificate.subject;
    let attributes = subject.0.iter().flat_map(|part| part.0.iter());
    let mut names = attributes.filter(|attribute| attribute.oid == rfc4519::CN);
    let (Some(name), None) = (names.next(), names.next()) else { return None };
    let is_text =
        [Tag::Utf8String, Tag::PrintableString, Tag::Ia5String].contains(&name.value.tag());
    String::from_utf8(name.value.value().to_vec()).ok().filter(|_| is_text)
}
