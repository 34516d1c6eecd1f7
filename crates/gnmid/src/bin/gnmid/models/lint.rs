//! `gnmid models lint`.

use gnmid_sonic::config_db::lint;

use super::{ModelFlags, ModelsError};

#[derive(clap::Args)]
pub(crate) struct Lint {
    /// Check against SONiC's guidelines for YANG models
    #[arg(long, required = true)]
    sonic: bool,
    #[command(flatten)]
    models: ModelFlags,
}

impl Lint {
    pub(super) fn run(self) -> Result<(), ModelsError> {
        let models = self.models.choice().or_built_in();
        let findings = lint(&models.load()?, &models.parsed_files()?);
        let lines: String = findings.iter().map(|finding| format!("{finding}\n")).collect();
        crate::print(lines.as_bytes())?;
        match findings.iter().filter(|finding| finding.is_error).count() {
            0 => Ok(()),
            errors => Err(ModelsError::Lint(errors)),
        }
    }
}
