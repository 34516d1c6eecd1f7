//! Which YANG modules a target serves.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_schema::{Outline, Schema};
use gnmid_store::Tree;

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
}

impl Models {
    /// Adds a folder of `.yang` files, which is searched recursively.
    pub fn yang(self, folder: impl Into<PathBuf>) -> Self {
        Self { choice: self.choice.folder(folder), has_folder: true }
    }

    /// Asks for a module, as `name` or `name@revision`. If none is asked for, all are loaded.
    pub fn module(self, name: impl Into<String>) -> Self {
        Self { choice: self.choice.module(name), ..self }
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
    pub fn outlines(&self) -> Result<Vec<Outline>, Error> {
        self.sources().outlines().map_err(|error| Error::Models(error.to_string()))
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

    fn sources(&self) -> gnmid_schema::Models {
        let built_in = if self.has_folder { &[] } else { BUILT_IN };
        built_in.iter().fold(self.choice.clone(), |choice, &(file, text)| choice.text(file, text))
    }
}
