//! The client commands. They load no YANG: all they know of the models comes from the target.

mod address;
mod assignment;
mod connection;
mod credentials;
mod decode;
mod encoding;
mod error;
mod get;
mod health;
mod output;
mod path;
mod record;
mod set;
mod subscribe;
mod subscription;
mod tls;

use clap::error::ErrorKind;
use error::ClientError;
pub(crate) use path::FullPath;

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
            Err(ClientError::Usage(fault)) => {
                clap::Error::raw(ErrorKind::ValueValidation, format!("{fault}\n")).exit()
            }
            Err(ClientError::Output(cause)) if cause.kind() == std::io::ErrorKind::BrokenPipe => {
                Ok(())
            }
            outcome => outcome,
        }
    }
}
