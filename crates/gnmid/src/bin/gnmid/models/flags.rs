//! The flags that choose YANG modules.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_schema::{LoadError, Models, ModuleSetError, Schema, read_module_set};
use gnmid_sonic::config_db::with_dialect;

use crate::{Error, findings};

#[derive(clap::Args)]
#[command(next_help_heading = "Models")]
pub(crate) struct ModelFlags {
    /// A folder of YANG files, searched recursively [default: the built-in OpenConfig profile]
    #[arg(long, value_name = "DIR")]
    yang: Vec<PathBuf>,
    /// A folder of YANG files that only supplies what other modules import
    #[arg(long, value_name = "DIR")]
    import_dir: Vec<PathBuf>,
    /// A module to load, as NAME, NAME@REVISION or a pattern with * [default: all of them]
    #[arg(long, value_name = "NAME")]
    module: Vec<String>,
    /// Modules not to load, as a name or a pattern with *
    #[arg(long, value_name = "PATTERN")]
    skip_module: Vec<String>,
    /// Load the modules that a device lists: its NETCONF hello or YANG library, in XML or JSON
    #[arg(long, value_name = "FILE")]
    module_set: Option<PathBuf>,
    /// Enable only these features of a module; "MODULE:" enables none [default: all features]
    #[arg(long, value_name = "MODULE:A,B", value_parser = parse_features)]
    features: Vec<(String, Vec<String>)>,
    /// Repair or leave out faulty YANG, rather than refuse it; see `gnmid models check`
    #[arg(long)]
    lenient: bool,
}

impl ModelFlags {
    /// The choice in the library's public form, which only a target can load.
    pub(crate) fn models(self) -> gnmid::Models {
        let mut models = gnmid::Models::default().lenient(self.lenient);
        models = self.yang.into_iter().fold(models, gnmid::Models::yang);
        models = self.import_dir.into_iter().fold(models, gnmid::Models::import_dir);
        models = self.module.into_iter().fold(models, gnmid::Models::module);
        models = self.skip_module.into_iter().fold(models, gnmid::Models::skip_module);
        if let Some(file) = self.module_set {
            models = models.module_set(file);
        }
        for (module, features) in self.features {
            models = models.features(module, features);
        }
        models
    }

    /// The choice for a command that reads the schema itself. It lacks the built-in profile.
    pub(crate) fn choice(self) -> Result<Models, ModuleSetError> {
        let mut models = Models::default().lenient(self.lenient);
        models = self.yang.into_iter().fold(models, Models::folder);
        models = self.import_dir.into_iter().fold(models, Models::import_folder);
        models = self.module.into_iter().fold(models, Models::module);
        models = self.skip_module.into_iter().fold(models, Models::skip_module);
        if let Some(file) = self.module_set {
            models = models.module_set(read_module_set(&file)?);
        }
        for (module, features) in self.features {
            models = models.features(module, features);
        }
        Ok(with_dialect(models))
    }

    pub(crate) fn load(self) -> Result<Arc<Schema>, Error> {
        Ok(load(self.choice()?)?)
    }

    /// Where a translator's modules are found. The translator says which, with all features.
    pub(super) fn family_sources(self) -> Result<Models, Error> {
        let unused = if !self.module.is_empty() || !self.features.is_empty() {
            "--module and --features"
        } else if !self.skip_module.is_empty() || self.module_set.is_some() {
            "--skip-module and --module-set"
        } else {
            return Ok(self.choice()?);
        };
        Err(format!("{unused} have no effect here: the translator chooses its modules").into())
    }
}

/// Loads `models`, or else the built-in profile, and logs what of them is not in force.
pub(crate) fn load(models: Models) -> Result<Arc<Schema>, LoadError> {
    let schema = models.or_built_in().load()?;
    findings::log_summary(&schema, None);
    Ok(Arc::new(schema))
}

fn parse_features(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (module, features) = text.split_once(':').ok_or("expected MODULE:FEATURE,FEATURE")?;
    let features = features.split(',').filter(|name| !name.is_empty());
    Ok((module.to_owned(), features.map(str::to_owned).collect()))
}
