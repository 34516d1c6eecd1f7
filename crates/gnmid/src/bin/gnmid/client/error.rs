//! Why a client command fails.

use std::error::Error;
use std::io;
use std::path::PathBuf;

use gnmid_schema::{PathText, SyntaxError};
use tonic::{Code, Status};

use super::address::Address;
use super::decode::DecodeError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error(transparent)]
    Usage(#[from] UsageError),
    #[error("cannot connect to {address}: {cause}{}", hint.map_or_else(String::new, |hint| format!("\nhint: {hint}")))]
    Connect { address: Address, cause: String, hint: Option<&'static str> },
    #[error("{}", describe(.0))]
    Call(#[from] Status),
    #[error("the target at {0} is not serving")]
    NotServing(Address),
    #[error("cannot decode the value of {path}: {cause}")]
    Decode { path: PathText, cause: DecodeError },
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("cannot record to {}: {cause}", file.display())]
    Record { file: PathBuf, cause: io::Error },
    #[error("cannot catch signals: {0}")]
    Signals(io::Error),
}

/// A fault in the command line, found before anything is sent.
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
    #[error("the {0} has a character that gRPC's metadata cannot carry")]
    Unsendable(&'static str),
    #[error("{flag} needs {needed}")]
    Needs { flag: &'static str, needed: &'static str },
}

/// A status that has a source was made on this side, and never came from the target.
pub(super) fn is_transport_failure(status: &Status) -> bool {
    status.source().is_some()
}

/// The outer layers of a transport error say only that it is one.
pub(super) fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}

pub(super) fn describe(status: &Status) -> String {
    if is_transport_failure(status) {
        return format!("UNAVAILABLE: the connection was lost: {}", root_cause(status));
    }
    format!("{}: {}", code_name(status.code()), status.message())
}

/// The code as gRPC's documents spell it: `INVALID_ARGUMENT`.
fn code_name(code: Code) -> String {
    let mut name = String::new();
    for letter in format!("{code:?}").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}
