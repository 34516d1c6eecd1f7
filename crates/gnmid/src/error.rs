//! What can go wrong in the library.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a target did not start, or did not take a write. Each message names the place and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The YANG modules did not load.
    #[error("{0}")]
    Models(String),
    /// A data file could not be read, or holds something that the models do not allow.
    #[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file.
        file: PathBuf,
        /// The line, where one is at fault.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// The data folder cannot be used, or what it holds cannot be loaded.
    #[error("{0}")]
    Storage(String),
    /// The device behind the tree cannot be reached, or the choices about it conflict.
    #[error("{0}")]
    Backend(String),
    /// The starting configuration as a whole is not valid, or the backend refused it.
    #[error("{0}")]
    Configuration(String),
    /// State was not written, since its path or its value does not fit the models.
    #[error("{0}")]
    State(String),
    /// The address is open to other machines, and nothing would keep them out.
    #[error(
        "{0} is not a loopback address, and anyone who reaches it could change the device; pass --users or --tls-client-ca, or --no-auth to allow that"
    )]
    Unprotected(SocketAddr),
    /// A certificate, a key or the users file cannot be used, or the choices about them conflict.
    #[error("{0}")]
    Security(String),
    /// The address could not be bound.
    #[error("cannot listen on {address}: {cause}")]
    #[non_exhaustive]
    Listen {
        /// The address.
        address: SocketAddr,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The choices about a fleet conflict.
    #[error("{0}")]
    Fleet(String),
    /// The server could not be set up.
    #[error("{0}")]
    Server(String),
}

impl Error {
    pub(crate) fn in_file(file: &Path, line: Option<usize>, cause: impl ToString) -> Self {
        Self::File { file: file.to_owned(), line, cause: cause.to_string() }
    }

    /// The outcome of two parts of a reload, of which either may fail.
    pub(crate) fn both(one: Result<(), Self>, other: Result<(), Self>) -> Result<(), Self> {
        match (one, other) {
            (Err(one), Err(other)) => Err(Self::Security(format!("{one}; {other}"))),
            (one, other) => one.and(other),
        }
    }
}
