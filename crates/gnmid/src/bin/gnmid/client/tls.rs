//! Whether a connection uses TLS, and whom it trusts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{DigitallySignedStruct, SignatureScheme};
use tonic::transport::{self, Certificate, ClientTlsConfig, Endpoint, Identity};

use super::address::Address;
use super::error::UsageError;

#[derive(clap::Args, Default)]
#[group(multiple = false)]
pub(super) struct SecurityFlags {
    /// Speak plaintext rather than TLS
    #[arg(long)]
    insecure: bool,
    /// Verify the target's certificate against those in this PEM file
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// Accept any certificate [default for a loopback address]
    #[arg(long)]
    skip_verify: bool,
}

pub(super) enum Security {
    Plaintext,
    Unverified,
    Verified(Certificate),
}

impl SecurityFlags {
    pub(super) fn security(&self, address: &Address) -> Result<Security, UsageError> {
        match &self.ca {
            Some(_) if matches!(address, Address::Unix(_)) => Err(UsageError::UnixWithTls),
            None if matches!(address, Address::Unix(_)) => Ok(Security::Plaintext),
            Some(file) => read_certificates(file).map(Security::Verified),
            None if self.insecure => Ok(Security::Plaintext),
            // A target's default certificate is new at each start, so no file could vouch for it.
            None if self.skip_verify || address.is_loopback() => Ok(Security::Unverified),
            None => Err(UsageError::NoTrust(address.clone())),
        }
    }
}

pub(super) fn read(file: &Path) -> Result<Vec<u8>, UsageError> {
    std::fs::read(file).map_err(|cause| UsageError::Unreadable { file: file.to_owned(), cause })
}

pub(super) fn read_certificates(file: &Path) -> Result<Certificate, UsageError> {
    let pem = read(file)?;
    CertificateDer::from_pem_slice(&pem).map_err(|_| UsageError::NoCertificate(file.to_owned()))?;
    Ok(Certificate::from_pem(pem))
}

impl Security {
    pub(super) fn endpoint(
        &self,
        address: &Address,
        identity: Option<Identity>,
    ) -> Result<Endpoint, transport::Error> {
        let endpoint = |scheme| Endpoint::from_shared(format!("{scheme}://{address}"));
        let tls = ClientTlsConfig::new().domain_name(address.host());
        let tls = identity.into_iter().fold(tls, ClientTlsConfig::identity);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_unverified_by_default() {
        let choose = |flags: &SecurityFlags, text: &str| flags.security(&text.parse().unwrap());
        let default = SecurityFlags::default();
        let skipping = SecurityFlags { skip_verify: true, ..SecurityFlags::default() };
        for text in ["127.0.0.1:1", "127.8.8.8:1", "[::1]:1", "localhost:1"] {
            assert!(matches!(choose(&default, text), Ok(Security::Unverified)), "{text}");
        }
        for text in ["192.0.2.1:1", "[2001:db8::1]:1", "localhost.example:1"] {
            assert!(matches!(choose(&default, text), Err(UsageError::NoTrust(_))), "{text}");
            assert!(matches!(choose(&skipping, text), Ok(Security::Unverified)), "{text}");
        }
    }
}
