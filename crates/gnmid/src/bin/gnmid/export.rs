//! `gnmid export`.

use std::path::PathBuf;

use gnmid_store::{StorageError, Stored};

#[derive(clap::Args)]
pub(crate) struct Export {
    /// The data folder of a target that is not running
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ExportError {
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error("cannot print the configuration: {0}")]
    Output(#[from] std::io::Error),
}

impl Export {
    pub(crate) fn run(self) -> Result<(), ExportError> {
        Ok(crate::print(format!("{}\n", Stored::export(&self.data_dir)?).as_bytes())?)
    }
}
