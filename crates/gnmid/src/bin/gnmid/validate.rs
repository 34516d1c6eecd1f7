//! `gnmid validate`.

use std::path::PathBuf;

use crate::Error;
use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Validate {
    /// JSON, YAML, `set` lines or a config_db.json; each file is checked by itself
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    models: ModelFlags,
}

impl Validate {
    pub(crate) fn run(self) -> Result<(), Error> {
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
            crate::print(format!("{}: {verdict}\n", file.display()).as_bytes())
                .map_err(|cause| format!("cannot write the verdicts: {cause}"))?;
        }
        if invalid > 0 {
            return Err(format!("invalid files: {invalid} of {}", self.files.len()).into());
        }
        Ok(())
    }
}
