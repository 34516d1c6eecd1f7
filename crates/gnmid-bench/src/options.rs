//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Parser;

use crate::rows;

/// Measures gnmid beside its peers. Run it through `make bench`.
#[derive(Parser)]
pub(crate) struct Options {
    #[arg(help = format!("Rows, or the starts of their names [default: all]\n{}", rows::NAMES.join(", ")))]
    pub(crate) rows: Vec<String>,
    /// Divide every size by this
    #[arg(long, default_value = "1")]
    pub(crate) scale: NonZeroUsize,
    /// How many runs a median is taken of
    #[arg(long, default_value = "5")]
    pub(crate) runs: NonZeroUsize,
    /// Start no further run of a figure that has taken this long
    #[arg(long, default_value_t = 15)]
    pub(crate) seconds: u64,
    /// Measure gnmid alone
    #[arg(long)]
    pub(crate) no_peers: bool,
    /// A shell command to run while gnmid is measured, with {pid} and {name} filled in.
    /// It is ended with SIGINT
    #[arg(long, value_name = "COMMAND")]
    pub(crate) profile: Option<String>,
    /// The binary to measure
    #[arg(long, value_name = "FILE")]
    pub(crate) gnmid: PathBuf,
    /// The folder that holds `reference` and `gnmi_target`
    #[arg(long, value_name = "DIR")]
    pub(crate) peers: PathBuf,
}

impl Options {
    pub(crate) fn scaled(&self, size: usize) -> usize {
        size.div_ceil(self.scale.get())
    }

    /// Awaits a peer's part of a row, unless peers are left out.
    pub(crate) async fn peer<T>(
        &self,
        work: impl Future<Output = anyhow::Result<T>>,
    ) -> anyhow::Result<Option<T>> {
        if self.no_peers { Ok(None) } else { work.await.map(Some) }
    }
}
