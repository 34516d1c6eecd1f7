//! Which YANG modules a target serves.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_schema::{Schema, read_module_set};
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::Tree;
use gnmid_translate::{Translator, TranslatorError, TranslatorFile, native_models};

use crate::error::{Error, Result};
use crate::{files, findings};

/// A choice of YANG modules. Until a folder is added, they come from the built-in profile.
#[derive(Clone, Debug, Default)]
pub struct Models {
    /// The folders, and the modules and features that are asked for.
    base: gnmid_schema::Models,
    pub(crate) import_dirs: Vec<PathBuf>,
    pub(crate) skipped: Vec<String>,
    pub(crate) module_set: Option<PathBuf>,
    pub(crate) is_lenient: bool,
}

impl Models {
    /// Adds a folder of `.yang` files, which is searched recursively.
    pub fn yang(self, folder: impl Into<PathBuf>) -> Self {
        Self { base: self.base.folder(folder), ..self }
    }

    /// Adds a folder of `.yang` files that only supplies what other modules import.
    pub fn import_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.import_dirs.push(folder.into());
        self
    }

    /// Asks for a module, as `name` or `name@revision`, or for those that match a pattern with `*`.
    /// If none is asked for, all are loaded.
    pub fn module(self, name: impl Into<String>) -> Self {
        Self { base: self.base.module(name), ..self }
    }

    /// Leaves out a module, or those that match a pattern with `*`.
    pub fn skip_module(mut self, pattern: impl Into<String>) -> Self {
        self.skipped.push(pattern.into());
        self
    }

    /// Asks for the modules, revisions, features and deviations of one device. The file has its
    /// NETCONF hello or its YANG library, in XML or JSON, and is read when the models are loaded.
    pub fn module_set(self, file: impl Into<PathBuf>) -> Self {
        Self { module_set: Some(file.into()), ..self }
    }

    /// Enables only these features of a module. Other modules have all theirs enabled.
    pub fn features(
        self,
        module: impl Into<String>,
        features: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let features = features.into_iter().map(Into::into).collect();
        Self { base: self.base.features(module, features), ..self }
    }

    /// Whether faulty YANG is repaired or left out, rather than refused. What is not in force is
    /// summed up in warnings, through `tracing`.
    pub fn lenient(self, is_lenient: bool) -> Self {
        Self { is_lenient, ..self }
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
        !self.base.has_folders() && !self.base.has_modules()
    }

    pub(crate) fn load(&self) -> Result<Arc<Schema>, Error> {
        let loaded = self.choice()?.or_built_in().load();
        let schema = loaded.map_err(|error| Error::Models(error.to_string()))?;
        findings::log_summary(&schema, None);
        Ok(Arc::new(schema))
    }

    /// The native models, where the folders also hold the families of these translator files.
    pub(crate) fn native_beside(&self, translators: &[PathBuf]) -> Result<Self, Error> {
        let base = native_models(self.choice()?, translators).map_err(translator_error)?;
        // The other choices are in `base` now.
        Ok(Self { base, is_lenient: self.is_lenient, ..Self::default() })
    }

    /// Loads a translator, with its family's modules from these folders.
    pub(crate) fn translator(&self, file: &Path, native: &Arc<Schema>) -> Result<Translator> {
        let translator =
            Translator::load(file, &self.sources(), native).map_err(translator_error)?;
        findings::log_summary(translator.schema(), Some(translator.family()));
        Ok(translator)
    }

    /// A number that changes with a translator file, and with the modules that it lists.
    pub(crate) fn fingerprint(&self, file: &Path) -> Result<u64, Error> {
        let listed = TranslatorFile::read(file).map_err(translator_error)?;
        let models =
            listed.requests().fold(listed.sources(&self.sources()), gnmid_schema::Models::module);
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

    /// Where modules are found and how they are read, which holds for translators' families too.
    fn sources(&self) -> gnmid_schema::Models {
        let models = with_dialect(self.base.clone()).lenient(self.is_lenient);
        self.import_dirs.iter().fold(models, gnmid_schema::Models::import_folder)
    }

    fn choice(&self) -> Result<gnmid_schema::Models> {
        let models = self.skipped.iter().fold(self.sources(), gnmid_schema::Models::skip_module);
        let Some(file) = &self.module_set else { return Ok(models) };
        let listed = read_module_set(file)
            .map_err(|error| Error::in_file(&error.file, error.line, error.cause))?;
        Ok(models.module_set(listed))
    }
}

fn translator_error(error: TranslatorError) -> Error {
    match error {
        TranslatorError::File { file, line, cause } => Error::File { file, line, cause },
        error => Error::Models(error.to_string()),
    }
}
