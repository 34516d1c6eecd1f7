//! Why a client command fails.

use std::io;
use std::path::PathBuf;

use gnmid_client::{Address, DecodeError, Error, LoginError, Transport};
use gnmid_schema::SyntaxError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error(transparent)]
    Usage(#[from] UsageError),
    #[error("{}{}", .0, hint(.0))]
    Client(#[from] Error),
    #[error("the target at {0} is not serving")]
    NotServing(Address),
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("cannot record to {}: {cause}", file.display())]
    Record { file: PathBuf, cause: io::Error },
    #[error("cannot catch signals: {0}")]
    Signals(io::Error),
}

/// An error in the command line, found before anything is sent.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UsageError {
    #[error("a Unix socket is plaintext, so it takes no certificates")]
    UnixWithTls,
    #[error(transparent)]
    Path(#[from] SyntaxError),
    #[error("{0} has no value: write PATH=VALUE")]
    NoValue(String),
    #[error("cannot read {}: {cause}", file.display())]
    Unreadable { file: PathBuf, cause: io::Error },
    #[error("{} is not valid JSON: {cause}", file.display())]
    BrokenJson { file: PathBuf, cause: serde_json::Error },
    #[error("{} holds no PEM certificate", .0.display())]
    NoCertificate(PathBuf),
    #[error(
        "{0} is not a loopback address: give --ca FILE to verify its certificate, \
         or --skip-verify to accept any"
    )]
    NoTrust(Address),
    #[error("--username needs a password: set GNMID_PASSWORD, or run it on a terminal")]
    NoPassword,
    #[error(transparent)]
    Login(#[from] LoginError),
    #[error("{flag} needs {needed}")]
    Needs { flag: &'static str, needed: &'static str },
}

/// The flag that may help, as an ending for the error's message.
fn hint(error: &Error) -> &'static str {
    match error {
        Error::Connect { likely_transport: Some(Transport::Tls), .. } => {
            "\nhint: the target may expect TLS; try without --insecure"
        }
        Error::Connect { likely_transport: Some(Transport::Plaintext), .. } => {
            "\nhint: the target may serve plaintext; try --insecure"
        }
        Error::Decode(_, DecodeError::UnknownMessage(_)) => "; try --encoding json_ietf",
        _ => "",
    }
}
