//! `gnmid convert`.

use std::path::PathBuf;

use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Convert {
    /// The shape to print
    #[arg(long, value_name = "SHAPE")]
    to: Shape,
    /// A config_db.json, or any other file that --load takes
    file: PathBuf,
    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Shape {
    /// The tree, as RFC 7951 JSON
    Yang,
    /// SONiC's config_db.json
    ConfigDb,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ConvertError {
    #[error(transparent)]
    Input(#[from] gnmid::Error),
    #[error("cannot print the result: {0}")]
    Output(#[from] std::io::Error),
}

impl Convert {
    pub(crate) fn run(self) -> Result<(), ConvertError> {
        crate::logs::warn_on_stderr();
        let models = self.models.models();
        let json = match self.to {
            Shape::Yang => models.convert_to_yang(&self.file)?,
            Shape::ConfigDb => models.convert_to_config_db(&self.file)?,
        };
        Ok(crate::print(format!("{json:#}\n").as_bytes())?)
    }
}
