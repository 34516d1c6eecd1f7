//! The flags that choose YANG modules.

use std::path::PathBuf;

use gnmid::Models;

use super::ModelsError;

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
    /// Where a translator's modules are found. The translator says which, with all features.
    pub(super) fn family_sources(self) -> Result<gnmid_schema::Models, ModelsError> {
        match self.module.is_empty() && self.features.is_empty() {
            true => Ok(self.models().family_sources()),
            false => Err(ModelsError::ChoiceWithTranslator),
        }
    }

    pub(crate) fn models(self) -> Models {
        let models = self.yang.into_iter().fold(Models::default(), Models::yang);
        let models = self.module.into_iter().fold(models, Models::module);
        self.features
            .into_iter()
            .fold(models, |models, (module, features)| models.features(module, features))
    }
}

fn parse_features(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (module, features) = text.split_once(':').ok_or("expected MODULE:FEATURE,FEATURE")?;
    Ok((
        module.to_owned(),
        features.split(',').filter(|name| !name.is_empty()).map(str::to_owned).collect(),
    ))
}
