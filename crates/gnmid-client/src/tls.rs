//! The client's side of TLS.

use std::io;
use std::sync::Arc;

use gnmid_tls::{AnyCertificate, KeyedChain, Trust};
use rustls::ClientConfig;
use rustls::client::danger::ServerCertVerifier;
use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use crate::address::Address;

const HTTP_2: &[u8] = b"h2";

/// Whether a connection uses TLS, and whom it trusts.
pub enum Security {
    /// No TLS. A Unix socket takes nothing else.
    Plaintext,
    /// TLS, with any certificate.
    Unverified,
    /// TLS, with a certificate that these vouch for.
    Verified(Arc<Trust>),
}

impl Security {
    /// `None` for plaintext.
    pub(crate) fn verifier(&self) -> Option<Arc<dyn ServerCertVerifier>> {
        match self {
            Self::Plaintext => None,
            Self::Unverified => Some(Arc::new(AnyCertificate)),
            Self::Verified(trust) => Some(trust.clone()),
        }
    }
}

/// Connects and shakes hands. tonic's own TLS cannot present a certificate of version 1.
pub(crate) async fn connect(
    address: Address,
    verifier: Arc<dyn ServerCertVerifier>,
    identity: Option<KeyedChain>,
) -> io::Result<TlsStream<TcpStream>> {
    let builder = ClientConfig::builder_with_provider(gnmid_tls::provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(verifier);
    let mut config = match identity {
        Some(identity) => builder.with_client_cert_resolver(identity.resolver()),
        None => builder.with_no_client_auth(),
    };
    config.alpn_protocols = vec![HTTP_2.to_vec()];
    let host = ServerName::try_from(address.host().to_owned()).map_err(io::Error::other)?;
    let tcp = TcpStream::connect(address.to_string()).await?;
    tcp.set_nodelay(true)?;
    let stream = TlsConnector::from(Arc::new(config)).connect(host, tcp).await?;
    if stream.get_ref().1.alpn_protocol() != Some(HTTP_2) {
        return Err(io::Error::other(rustls::Error::NoApplicationProtocol));
    }
    Ok(stream)
}
