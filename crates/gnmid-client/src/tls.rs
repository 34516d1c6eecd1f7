//! The client's side of TLS.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{DigitallySignedStruct, SignatureScheme};
use tonic::transport::{self, Certificate, ClientTlsConfig, Endpoint, Identity};

use crate::address::Address;

/// Whether a connection uses TLS, and whom it trusts.
pub enum Security {
    /// No TLS. A Unix socket takes nothing else.
    Plaintext,
    /// TLS, with any certificate.
    Unverified,
    /// TLS, with a certificate that these vouch for.
    Verified(Certificate),
}

/// Returns `None` if `pem` holds no certificate.
pub fn parse_certificates(pem: &[u8]) -> Option<Certificate> {
    CertificateDer::from_pem_slice(pem).is_ok().then(|| Certificate::from_pem(pem))
}

impl Security {
    pub(crate) fn endpoint(
        &self,
        address: &Address,
        identity: Option<Identity>,
    ) -> Result<Endpoint, transport::Error> {
        let endpoint = |scheme| Endpoint::from_shared(format!("{scheme}://{address}"));
        let mut tls = ClientTlsConfig::new().domain_name(address.host());
        if let Some(identity) = identity {
            tls = tls.identity(identity);
        }
        match self {
            Self::Plaintext if matches!(address, Address::Unix(_)) => {
                Endpoint::from_shared(address.to_string())
            }
            Self::Plaintext => endpoint("http"),
            Self::Verified(roots) => {
                endpoint("https")?.tls_config(tls.ca_certificate(roots.clone()))
            }
            Self::Unverified => {
                #[allow(deprecated, reason = "tonic is built with ring, so this must match")]
                let algorithms = crypto::ring::default_provider().signature_verification_algorithms;
                endpoint("https")?
                    .tls_config_with_verifier(tls, Arc::new(AnyCertificate(algorithms)))
            }
        }
    }
}

/// Accepts any certificate whose key the target holds.
#[derive(Debug)]
struct AnyCertificate(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signed, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signed, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
