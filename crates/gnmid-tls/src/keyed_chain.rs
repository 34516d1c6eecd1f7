//! What one side presents.

use std::sync::Arc;

use rustls::sign::{CertifiedKey, SingleCertAndKey};

use crate::certificate::Certificate;
use crate::error::FileError;
use crate::expiry::Expiry;
use crate::pem;

/// A certificate, any intermediates, and its private key.
#[derive(Clone, Debug)]
pub struct KeyedChain(Arc<CertifiedKey>);

impl KeyedChain {
    /// Reads two PEM files. Each has a function that makes an error about it.
    pub fn read<E>(
        chain: &[u8],
        key: &[u8],
        blame_chain: impl FnOnce(FileError) -> E,
        blame_key: impl Fn(FileError) -> E,
    ) -> Result<Self, E> {
        let chain = pem::certificates(chain).map_err(blame_chain)?;
        let key = pem::key(key).map_err(&blame_key)?;
        let key = crate::provider().key_provider.load_private_key(key);
        let key = key.map_err(|_| blame_key(FileError::UnsupportedKey))?;
        // rustls would compare the keys too, but cannot read a certificate of version 1.
        let own = chain.first().and_then(|own| Certificate::parse(own));
        if key.public_key().as_deref() != own.map(|own| own.key) {
            return Err(blame_key(FileError::WrongKey));
        }
        Ok(Self(Arc::new(CertifiedKey::new(chain, key))))
    }

    /// What rustls takes, as a server or as a client.
    pub fn resolver(&self) -> Arc<SingleCertAndKey> {
        Arc::new(self.0.clone().into())
    }

    /// Whether the certificate has a subjectAltName.
    pub fn has_alternative_names(&self) -> bool {
        let own = self.0.cert.first().and_then(|own| Certificate::parse(own));
        own.is_some_and(|own| own.has_alternative_names())
    }

    /// When its certificates expire.
    pub fn expiries(&self) -> impl Iterator<Item = Expiry> {
        self.0.cert.iter().filter_map(|der| Expiry::of_certificate("the certificate", der))
    }
}
