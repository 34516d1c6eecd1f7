//! `gnmid translate`.

use std::path::PathBuf;

use crate::convert::ConvertError;
use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Translate {
    /// The translator, whose modules are found in the --yang folders
    #[arg(long, value_name = "FILE")]
    translator: PathBuf,
    /// The models to print the data in
    #[arg(long, value_name = "MODELS")]
    to: Side,
    /// Data in the other models: any file that --load takes
    file: PathBuf,
    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Side {
    /// The device's own models
    Native,
    /// The translator's family
    Custom,
}

impl Translate {
    pub(crate) fn run(self) -> Result<(), ConvertError> {
        crate::logs::warn_on_stderr();
        let models = self.models.models();
        let json = match self.to {
            Side::Native => models.translate_to_native(&self.translator, &self.file)?,
            Side::Custom => models.translate_to_custom(&self.translator, &self.file)?,
        };
        Ok(crate::print(format!("{json:#}\n").as_bytes())?)
    }
}
