//! The server's certificate.

use std::net::IpAddr;

use rcgen::{CertificateParams, DnType, KeyPair};

use crate::ServeError;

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
