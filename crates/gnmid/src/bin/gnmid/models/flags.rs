//! The flags that choose YANG modules.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_schema::{LoadError, Models, Schema};
use gnmid_sonic::config_db::with_dialect;

#[derive(clap::Args)]
#[command(next_help_heading = "Models")]
pub(crate) struct ModelFlags {
    /// A folder of YANG files, searched recursively [default: the built-in OpenConfig profile]
    #[arg(long, value_name = "DIR")]
    yang: Vec<PathBuf>,
    /// A module to load, as NAME or NAME@REVISION [default: all of them]
    #[arg(long, value_name = "NAME")]
    module: Vec<String>,
    /// Enable only these features of a module; "MODULE:" enables none [default: all features]
    #[arg(long, value_name = "MODULE:A,B", value_parser = parse_features)]
    features: Vec<(String, Vec<String>)>,
}

impl ModelFlags {
    /// The choice in the library's public form, which only a target can load.
    pub(crate) fn models(self) -> gnmid::Models {
        let models = self.yang.into_iter().fold(gnmid::Models::default(), gnmid::Models::yang);
        let mut models = self.module.into_iter().fold(models, gnmid::Models::module);
        for (module, features) in self.features {
            models = models.features(module, features);
        }
        models
    }

    /// The choice for a command that reads the schema itself. It lacks the built-in profile.
    pub(crate) fn choice(self) -> Models {
        let models = self.yang.into_iter().fold(Models::default(), Models::folder);
        let mut models = self.module.into_iter().fold(models, Models::module);
        for (module, features) in self.features {
            models = models.features(module, features);
        }
        with_dialect(models)
    }

    pub(crate) fn load(self) -> Result<Arc<Schema>, LoadError> {
        self.choice().or_built_in().load().map(Arc::new)
    }

    /// Where a translator's modules are found. The translator says which, with all features.
    pub(super) fn family_sources(self) -> Result<Models, &'static str> {
        if !self.module.is_empty() || !self.features.is_empty() {
            return Err(
                "--module and --features have no effect here: the translator chooses its modules",
            );
        }
        Ok(self.choice())
    }
}

fn parse_features(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (module, features) = text.split_once(':').ok_or("expected MODULE:FEATURE,FEATURE")?;
    let features = features.split(',').filter(|name| !name.is_empty());
    Ok((module.to_owned(), features.map(str::to_owned).collect()))
}
