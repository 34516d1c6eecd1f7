//! Why a file cannot be used.

/// Why a file of certificates, keys or revocation lists cannot be used. It never quotes a key.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FileError {
    /// It has no section of this kind.
    #[error("it holds no PEM {0}")]
    Missing(&'static str),
    /// It is binary.
    #[error("it holds no PEM {0}, and seems to be DER or PKCS #12; convert it with openssl")]
    Binary(&'static str),
    /// A section lacks its first or last line, or its content cannot be read.
    #[error("the PEM section at line {0} is damaged")]
    Damaged(usize),
    /// The certificate with this number, from 1, breaks the rules of X.509.
    #[error("its certificate number {0} is malformed")]
    Malformed(usize),
    /// A section may hold certificates in a form that is not read.
    #[error("the PEM section at line {0} is not a plain certificate; convert it with openssl")]
    NotPlain(usize),
    /// It has no key, or one that needs a passphrase.
    #[error("it holds no unencrypted PEM private key")]
    NoKey,
    /// The key's algorithm or size cannot be used.
    #[error("it is not an RSA (2048 to 4096 bits), P-256, P-384 or Ed25519 key")]
    UnsupportedKey,
    /// The key belongs to another certificate.
    #[error("it is not the certificate's key")]
    WrongKey,
    /// A revocation list has an extension that must be understood, and is not.
    #[error(
        "the revocation list of {0:?} is a delta or indirect list, or has an unknown critical extension"
    )]
    UnsupportedList(String),
    /// A revocation list names a trusted authority, which did not sign it.
    #[error("the signature on the revocation list of {0:?} is not that authority's")]
    ForgedList(String),
}
