//! Why a call fails.

use gnmid_schema::{PathText, escape_controls};
use tonic::{Code, Status};

use crate::address::Address;

/// Why a call fails. Its message has no control characters, whatever the target sent.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Nothing that speaks gRPC answered.
    #[error("cannot connect to {address}: {}", escape_controls(cause))]
    Connect {
        /// Where the target was expected.
        address: Address,
        /// What the system or TLS said.
        cause: String,
        /// What the target seems to speak, if that is not what was tried.
        likely_transport: Option<Transport>,
    },
    /// The target refused the call, or the connection was lost.
    #[error("{}", escape_controls(&describe(.0)))]
    Call(#[from] Status),
    /// The value at this path cannot be read.
    #[error("cannot decode the value of {}", escape_controls(&format!("{}: {}", .0, .1)))]
    Decode(PathText, DecodeError),
}

/// What carries gRPC.
#[derive(Clone, Copy, Debug)]
pub enum Transport {
    /// HTTP/2 by itself.
    Plaintext,
    /// HTTP/2 within TLS.
    Tls,
}

/// Why a value cannot be read.
#[derive(Clone, Debug, thiserror::Error)]
pub enum DecodeError {
    /// The target does not say which message the value is. JSON would do without.
    #[error("{0}")]
    UnknownMessage(String),
    /// The bytes are not that message.
    #[error(transparent)]
    Protobuf(#[from] prost::DecodeError),
    /// The value is broken in another way.
    #[error("{0}")]
    Malformed(String),
}

impl From<serde_json::Error> for DecodeError {
    fn from(error: serde_json::Error) -> Self {
        Self::Malformed(format!("broken JSON: {error}"))
    }
}

/// A status that has a source was made on this side, and never came from the target.
pub(crate) fn is_transport_failure(status: &Status) -> bool {
    std::error::Error::source(status).is_some()
}

/// The outer layers of a transport error say only that it is one.
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

pub(crate) fn describe(status: &Status) -> String {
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
