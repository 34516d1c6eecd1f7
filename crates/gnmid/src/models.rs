//! Which YANG modules a target serves.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_schema::{ParsedFile, Schema, Statement};
use gnmid_store::Tree;
use gnmid_translate::{Translator, TranslatorError, TranslatorFile};
use gnmid_views::config_db::with_dialect;

use crate::{Error, files};

macro_rules! embedded {
    ($($module:literal),* $(,)?) => {
        [$((concat!($module, ".yang"), include_str!(concat!("../yang/openconfig/", $module, ".yang")))),*]
    };
}

/// The built-in profile of OpenConfig: file names and texts.
const BUILT_IN: &[(&str, &str)] = &embedded![
    "iana-if-type",
    "ietf-interfaces",
    "openconfig-bgp-types",
    "openconfig-extensions",
    "openconfig-if-ethernet",
    "openconfig-if-ip",
    "openconfig-inet-types",
    "openconfig-interfaces",
    "openconfig-lldp",
    "openconfig-lldp-types",
    "openconfig-network-instance",
    "openconfig-network-instance-types",
    "openconfig-platform",
    "openconfig-platform-fan",
    "openconfig-platform-psu",
    "openconfig-platform-types",
    "openconfig-policy-types",
    "openconfig-system",
    "openconfig-transport-types",
    "openconfig-types",
    "openconfig-yang-types",
];

/// A choice of YANG modules. Until a folder is added, they come from the built-in profile.
#[derive(Clone, Debug, Default)]
pub struct Models {
    choice: gnmid_schema::Models,
    has_folder: bool,
    has_modules: bool,
}

impl Models {
    pub(crate) fn is_built_in(&self) -> bool {
        !self.has_folder && !self.has_modules
    }

    /// Adds a folder of `.yang` files, which is searched recursively.
    pub fn yang(self, folder: impl Into<PathBuf>) -> Self {
        Self { choice: self.choice.folder(folder), has_folder: true, ..self }
    }

    /// Asks for a module, as `name` or `name@revision`. If none is asked for, all are loaded.
    pub fn module(self, name: impl Into<String>) -> Self {
        Self { choice: self.choice.module(name), has_modules: true, ..self }
    }

    /// Enables only these features of a module. Other modules have all theirs enabled.
    pub fn features(
        self,
        module: impl Into<String>,
        features: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            choice: self.choice.features(module, features.into_iter().map(Into::into).collect()),
            ..self
        }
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

    /// For the `gnmid` command. The schema's type is no part of this crate's API.
    #[doc(hidden)]
    pub fn load(&self) -> Result<Arc<Schema>, Error> {
        self.sources().load().map(Arc::new).map_err(|error| Error::Models(error.to_string()))
    }

    /// For `gnmid models lint`.
    #[doc(hidden)]
    pub fn outlines(&self) -> Result<Vec<ParsedFile>, Error> {
        self.sources().parsed_files().map_err(|error| Error::Models(error.to_string()))
    }

    /// For `gnmid convert`.
    #[doc(hidden)]
    pub fn convert_to_yang(&self, file: &Path) -> Result<serde_json::Value, Error> {
        files::Conversion::read(self.load()?, file)?.to_yang()
    }

    /// For `gnmid convert`.
    #[doc(hidden)]
    pub fn convert_to_config_db(&self, file: &Path) -> Result<serde_json::Value, Error> {
        files::Conversion::read(self.load()?, file)?.to_config_db()
    }

    /// For `gnmid translate`.
    #[doc(hidden)]
    pub fn translate_to_native(
        &self,
        translator: &Path,
        file: &Path,
    ) -> Result<serde_json::Value, Error> {
        let (native, translator) = self.load_with(translator)?;
        files::Translation { translator: &translator, native: &native, file }.to_native()
    }

    /// For `gnmid translate`.
    #[doc(hidden)]
    pub fn translate_to_custom(
        &self,
        translator: &Path,
        file: &Path,
    ) -> Result<serde_json::Value, Error> {
        let (native, translator) = self.load_with(translator)?;
        files::Translation { translator: &translator, native: &native, file }.to_custom()
    }

    fn load_with(&self, translator: &Path) -> Result<(Arc<Schema>, Translator), Error> {
        let native = self.native_beside(&[translator.to_owned()])?.load()?;
        let translator = self.translator(translator, &native)?;
        Ok((native, translator))
    }

    /// The native models, where the folders also hold the families of these translator files.
    ///
    /// Unless modules were asked for by name, it leaves out those that the translators list, what
    /// those import, and what augments or deviates them. A module in a `native` path always stays.
    #[doc(hidden)]
    pub fn native_beside(&self, translators: &[PathBuf]) -> Result<Self, Error> {
        if self.has_modules || !self.has_folder || translators.is_empty() {
            return Ok(self.clone());
        }
        let mut named = NamedModules::default();
        translators.iter().try_for_each(|file| named.read(file))?;
        let outlines = self.outlines()?;
        let foreign = named.foreign(&outlines);
        let modules = outlines.iter().filter(|outline| outline.top.keyword == "module");
        let names = modules.map(|outline| outline.top.argument.as_str());
        Ok(names.filter(|name| !foreign.contains(name)).fold(self.clone(), Self::module))
    }

    /// Where a translator's modules are found. The built-in profile has those that folders lack.
    #[doc(hidden)]
    pub fn family_sources(&self) -> gnmid_schema::Models {
        let folders = with_dialect(self.choice.without_choice());
        BUILT_IN.iter().fold(folders, |sources, &(file, text)| sources.fallback_text(file, text))
    }

    /// Loads a translator, with its family's modules from these folders.
    #[doc(hidden)]
    pub fn translator(&self, file: &Path, native: &Arc<Schema>) -> Result<Translator, Error> {
        Translator::load(file, &self.family_sources(), native).map_err(translator_error)
    }

    /// A number that changes with a translator file, and with the modules that it lists.
    pub(crate) fn fingerprint(&self, file: &Path) -> Result<u64, Error> {
        let listed = TranslatorFile::read(file).map_err(translator_error)?;
        let models = listed
            .requests()
            .fold(listed.sources(&self.family_sources()), gnmid_schema::Models::module);
        let outlines = models.parsed_files().map_err(|cause| {
            translator_error(TranslatorError::Models { file: file.to_owned(), cause })
        })?;
        let mut hasher = DefaultHasher::new();
        for file in outlines.iter().map(|outline| outline.file.as_path()).chain([file]) {
            // A built-in module has no file, and never changes.
            std::fs::read(file).ok().hash(&mut hasher);
        }
        Ok(hasher.finish())
    }

    fn sources(&self) -> gnmid_schema::Models {
        let built_in = if self.has_folder { &[] } else { BUILT_IN };
        built_in.iter().fold(with_dialect(self.choice.clone()), |choice, &(file, text)| {
            choice.text(file, text)
        })
    }
}

fn translator_error(error: TranslatorError) -> Error {
    match error {
        TranslatorError::File { file, line, cause } => Error::File { file, line, cause },
        error => Error::Models(error.to_string()),
    }
}

/// The modules that translator files speak of.
#[derive(Default)]
struct NamedModules {
    /// As `name` or `name@revision`.
    family: BTreeSet<String>,
    native: BTreeSet<String>,
}

impl NamedModules {
    fn read(&mut self, file: &Path) -> Result<(), Error> {
        let file = TranslatorFile::read(file).map_err(translator_error)?;
        self.family.extend(file.requests());
        self.native.extend(file.native_modules().map(str::to_owned));
        Ok(())
    }

    /// The modules among `outlines` that are there for the families' sake.
    fn foreign<'a>(&'a self, outlines: &'a [ParsedFile]) -> BTreeSet<&'a str> {
        let listed = self.family.iter().filter_map(|name| name.split('@').next());
        let mut foreign: BTreeSet<_> = listed.filter(|name| !self.native.contains(*name)).collect();
        loop {
            let known = foreign.len();
            for top in outlines.iter().map(|outline| &outline.top) {
                let module = top.argument_of("belongs-to").unwrap_or(&top.argument);
                let is_foreign = foreign.contains(module)
                    || altered_modules(top).any(|altered| foreign.contains(altered));
                if is_foreign && !self.native.contains(module) {
                    let imports = top.all("import").map(|import| import.argument.as_str());
                    foreign.extend(
                        imports.chain([module]).filter(|name| !self.native.contains(*name)),
                    );
                }
            }
            if foreign.len() == known {
                return foreign;
            }
        }
    }
}

/// The imported modules whose trees a module augments or deviates.
fn altered_modules(module: &Statement) -> impl Iterator<Item = &str> {
    module.all("augment").chain(module.all("deviation")).filter_map(|statement| {
        let (prefix, _) = statement.argument.trim().strip_prefix('/')?.split_once(':')?;
        let import =
            module.all("import").find(|import| import.argument_of("prefix") == Some(prefix));
        Some(import?.argument.as_str())
    })
}
