//! `gnmid validate`.

use std::path::PathBuf;

use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Validate {
    /// JSON, YAML, `set` lines or a config_db.json; each file is checked by itself
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ValidateError {
    #[error(transparent)]
    Models(#[from] gnmid::Error),
    #[error("cannot write the verdicts: {0}")]
    Output(#[from] std::io::Error),
    #[error("invalid files: {invalid} of {all}")]
    Invalid { invalid: usize, all: usize },
}

impl Validate {
    pub(crate) fn run(self) -> Result<(), ValidateError> {
        crate::logs::warn_on_stderr();
        let mut invalid = 0;
        for (file, verdict) in self.files.iter().zip(self.models.models().validate(&self.files)?) {
            invalid += usize::from(verdict.is_err());
            let verdict = match verdict {
                Ok(()) => "ok".to_owned(),
                Err(gnmid::Error::File { line: Some(line), cause, .. }) => {
                    format!("invalid: line {line}: {cause}")
                }
                Err(gnmid::Error::File { cause, .. }) => format!("invalid: {cause}"),
                Err(other) => format!("invalid: {other}"),
            };
            // A model's own message may span lines.
            let verdict = verdict.lines().map(str::trim).collect::<Vec<_>>().join(" ");
            crate::print(format!("{}: {verdict}\n", file.display()).as_bytes())?;
        }
        if invalid > 0 {
            return Err(ValidateError::Invalid { invalid, all: self.files.len() });
        }
        Ok(())
    }
}
