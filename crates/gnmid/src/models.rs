//! Which YANG modules a target serves.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_schema::Schema;
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::Tree;
use gnmid_translate::{Translator, TranslatorError, TranslatorFile, native_models};

use crate::error::{Error, Result};
use crate::files;

/// A choice of YANG modules. Until a folder is added, they come from the built-in profile.
#[derive(Clone, Debug)]
pub struct Models(gnmid_schema::Models);

impl Default for Models {
    fn default() -> Self {
        Self(with_dialect(gnmid_schema::Models::default()))
    }
}

impl Models {
    /// Adds a folder of `.yang` files, which is searched recursively.
    pub fn yang(self, folder: impl Into<PathBuf>) -> Self {
        Self(self.0.folder(folder))
    }

    /// Asks for a module, as `name` or `name@revision`. If none is asked for, all are loaded.
    pub fn module(self, name: impl Into<String>) -> Self {
        Self(self.0.module(name))
    }

    /// Enables only these features of a module. Other modules have all theirs enabled.
    pub fn features(
        self,
        module: impl Into<String>,
        features: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self(self.0.features(module, features.into_iter().map(Into::into).collect()))
    }

    /// Loads the modules once, then gives a verdict on each data file in turn.
    ///
    /// A file is valid if a target could [load](crate::Builder::load) it by itself.
    pub fn validate<Files: IntoIterator<Item: AsRef<Path>>>(
        &self,
        files: Files,
    ) -> Result<impl Iterator<Item = Result<(), Error>> + use<Files>, Error> {
        let empty = files::configure(&Tree::new(self.load()?), &[])?;
        Ok(files.into_iter().map(move |file| files::validate(&empty, file.as_ref())))
    }

    pub(crate) fn is_built_in(&self) -> bool {
        !self.0.has_folders() && !self.0.has_modules()
    }

    pub(crate) fn load(&self) -> Result<Arc<Schema>, Error> {
        let loaded = self.0.clone().or_built_in().load();
        loaded.map(Arc::new).map_err(|error| Error::Models(error.to_string()))
    }

    /// The native models, where the folders also hold the families of these translator files.
    pub(crate) fn native_beside(&self, translators: &[PathBuf]) -> Result<Self, Error> {
        native_models(self.0.clone(), translators).map(Self).map_err(translator_error)
    }

    /// Loads a translator, with its family's modules from these folders.
    pub(crate) fn translator(&self, file: &Path, native: &Arc<Schema>) -> Result<Translator> {
        Translator::load(file, &self.0, native).map_err(translator_error)
    }

    /// A number that changes with a translator file, and with the modules that it lists.
    pub(crate) fn fingerprint(&self, file: &Path) -> Result<u64, Error> {
        let listed = TranslatorFile::read(file).map_err(translator_error)?;
        let models = listed.requests().fold(listed.sources(&self.0), gnmid_schema::Models::module);
        let modules = models.parsed_files().map_err(|cause| {
            translator_error(TranslatorError::Models { file: file.to_owned(), cause })
        })?;
        let mut hasher = DefaultHasher::new();
        for file in modules.iter().map(|module| module.file.as_path()).chain([file]) {
            // A built-in module has no file, and never changes.
            std::fs::read(file).ok().hash(&mut hasher);
        }
        Ok(hasher.finish())
    }
}

fn translator_error(error: TranslatorError) -> Error {
    match error {
        TranslatorError::File { file, line, cause } => Error::File { file, line, cause },
        error => Error::Models(error.to_string()),
    }
}
