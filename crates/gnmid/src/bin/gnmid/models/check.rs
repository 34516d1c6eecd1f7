//! `gnmid models check`.

use std::io::Write;
use std::path::PathBuf;

use gnmid_translate::TranslatorFile;

use super::{ModelFlags, print};
use crate::Error;
use crate::findings::describe;

#[derive(clap::Args)]
pub(crate) struct Check {
    /// Check this translator's family, and not the native models
    #[arg(long, value_name = "FILE")]
    translator: Option<PathBuf>,
    #[command(flatten)]
    models: ModelFlags,
}

impl Check {
    pub(super) fn run(self) -> Result<(), Error> {
        // Only a lenient load gets past the faults, and can say what becomes of each.
        let schema = match self.translator {
            Some(file) => {
                TranslatorFile::read(file)?.schema(&self.models.family_sources()?.lenient(true))?
            }
            None => self.models.choice()?.lenient(true).or_built_in().load()?,
        };
        let mut lines = String::new();
        for finding in schema.findings() {
            let severity = if finding.is_error { "error" } else { "warning" };
            lines += &format!("{severity}: {}\n", describe(finding));
        }
        print(lines.as_bytes())?;

        let modules = schema.modules().iter().filter(|module| module.implemented).count();
        let errors = schema.findings().iter().filter(|finding| finding.is_error).count();
        let warnings = schema.findings().len() - errors;
        let totals = format!("modules: {modules}, errors: {errors}, warnings: {warnings}");
        if errors > 0 {
            return Err(format!("the models load only with --lenient; {totals}").into());
        }
        let _ = writeln!(std::io::stderr(), "{totals}");
        Ok(())
    }
}
