//! `gnmid models coverage`.

use std::path::PathBuf;

use gnmid_schema::{Models, Role, Schema};
use gnmid_translate::{TranslatorError, TranslatorFile};

use super::{ModelFlags, print_table};
use crate::{Error, findings};

#[derive(clap::Args)]
pub(crate) struct Coverage {
    /// A translator file; repeatable
    #[arg(long, value_name = "FILE", required = true)]
    translator: Vec<PathBuf>,
    #[command(flatten)]
    models: ModelFlags,
}

impl Coverage {
    pub(super) fn run(self) -> Result<(), Error> {
        let search = self.models.family_sources()?;
        let heading = ["FAMILY", "MODULE", "DEVIATIONS", "LEFT", "NODES", "COVERAGE (%)"];
        let mut rows = vec![heading.map(str::to_owned)];
        for file in self.translator {
            let file = TranslatorFile::read(file)?;
            let deviated = file.schema(&search)?;
            findings::log_summary(&deviated, Some(&file.family));
            let whole = without_deviations(&file, &search)?;
            for module in file.modules {
                let [left, all] = [&deviated, &whole].map(|schema| count(schema, &module.name));
                rows.push([
                    file.family.clone(),
                    module.name.clone(),
                    module.deviations.as_deref().unwrap_or("-").to_owned(),
                    left.to_string(),
                    all.to_string(),
                    percentage(left, all),
                ]);
            }
        }
        print_table(&rows)
    }
}

fn without_deviations(file: &TranslatorFile, search: &Models) -> Result<Schema, TranslatorError> {
    let requests = file.modules.iter().map(|module| module.request.clone());
    let loaded = requests.fold(file.sources(search), Models::module).load();
    loaded.map_err(|cause| TranslatorError::Models { file: file.path.clone(), cause })
}

/// Keys and wrappers need no mapping, so they do not count.
fn count(schema: &Schema, module: &str) -> usize {
    schema.definitions(module).iter().filter(|definition| definition.role == Role::Content).count()
}

fn percentage(part: usize, whole: usize) -> String {
    match whole {
        0 => "-".to_owned(),
        _ => format!("{:.2}", 100.0 * part as f64 / whole as f64),
    }
}
