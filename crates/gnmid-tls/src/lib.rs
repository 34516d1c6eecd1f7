//! Certificates, as the server and the client read and verify them.
//!
//! A [`KeyedChain`] is what one side presents, and a [`Trust`] is what it verifies the other's
//! against. webpki judges every chain. It is written for the public web, and cannot read some
//! certificates that gRPC takes, so `stand_in` restates those for it.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod asn1;
mod certificate;
mod error;
mod expiry;
mod explain;
mod keyed_chain;
mod pem;
mod revocation;
mod stand_in;
mod trust;
mod verifiers;

use std::sync::{Arc, LazyLock};

pub use certificate::common_name;
pub use error::FileError;
pub use expiry::Expiry;
pub use explain::explain;
pub use keyed_chain::KeyedChain;
pub use pem::pem_text;
use rustls::crypto::CryptoProvider;
pub use trust::Trust;
pub use verifiers::AnyCertificate;

/// The cryptography that both sides use.
pub fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "ring is the one provider that is built")]
    static RING: LazyLock<Arc<CryptoProvider>> =
        LazyLock::new(|| Arc::new(rustls::crypto::ring::default_provider()));
    RING.clone()
}
