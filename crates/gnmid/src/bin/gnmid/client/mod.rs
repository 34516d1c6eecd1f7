//! The client commands: their flags and their output, over `gnmid_client`.

mod assignment;
mod flags;
mod get;
mod health;
mod record;
mod set;
mod subscribe;
mod subscription;

use std::io::Write;

use clap::error::ErrorKind;
use gnmid_client::{DecodeError, Error, Transport};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Read values from a target
    Get(get::Get),
    /// Change values on a target, in one transaction
    Set(set::Set),
    /// Follow values on a target
    Subscribe(subscribe::Subscribe),
    /// Exit 0 if the target that `serve` runs here, with the same settings, is serving
    Health(health::Health),
    /// Save a target's stream, for serve --replay
    Record(record::Record),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    /// An error in the command line, found before anything is sent.
    #[error("{0}")]
    Usage(String),
    #[error("{}{}", .0, hint(.0))]
    Client(#[from] Error),
    #[error("cannot write the output: {0}")]
    Output(std::io::Error),
    #[error("{0}")]
    Other(String),
}

impl Command {
    pub(crate) async fn run(self) -> Result<(), ClientError> {
        let outcome = match self {
            Self::Get(get) => get.run().await,
            Self::Set(set) => set.run().await,
            Self::Subscribe(subscribe) => subscribe.run().await,
            Self::Health(health) => health.run().await,
            Self::Record(record) => record.run().await,
        };
        match outcome {
            Err(ClientError::Usage(error)) => {
                clap::Error::raw(ErrorKind::ValueValidation, format!("{error}\n")).exit()
            }
            Err(ClientError::Output(cause)) if cause.kind() == std::io::ErrorKind::BrokenPipe => {
                Ok(())
            }
            outcome => outcome,
        }
    }
}

/// Fails when the reader has gone, which ends the command.
fn print(lines: &str) -> Result<(), ClientError> {
    std::io::stdout().write_all(lines.as_bytes()).map_err(ClientError::Output)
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
