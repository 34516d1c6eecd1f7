//! The translator files that a target serves, and reading them again.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_codec::protobuf::ignored_field_numbers;
use gnmid_device::{Family, SchemaCache};
use gnmid_server::Server;
use parking_lot::Mutex;

use crate::Models;
use crate::error::{Error, Result};

pub(crate) struct Translators {
    /// Files and folders.
    sources: Vec<PathBuf>,
    models: Models,
    native: Arc<SchemaCache>,
    /// The origins that no family may be named after.
    reserved: Vec<&'static str>,
    loaded: Mutex<Vec<Loaded>>,
}

struct Loaded {
    /// Of all that it was made from.
    fingerprint: u64,
    family: Arc<Family>,
}

/// What a file or folder that does not exist means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Absent {
    IsAnError,
    IsUnloaded,
}

impl Translators {
    pub(crate) fn load(
        sources: Vec<PathBuf>,
        models: Models,
        native: Arc<SchemaCache>,
        reserved: Vec<&'static str>,
    ) -> Result<Self> {
        let all = Self { sources, models, native, reserved, loaded: Mutex::default() };
        *all.loaded.lock() = all.read(&[], Absent::IsAnError)?;
        Ok(all)
    }

    pub(crate) fn families(&self) -> Vec<Arc<Family>> {
        families(&self.loaded.lock())
    }

    /// One faulty file keeps all as they were.
    pub(crate) fn reload(&self, server: &Server) -> Result<()> {
        let mut loaded = self.loaded.lock();
        let fresh = self.read(&loaded, Absent::IsUnloaded)?;
        let fingerprints = |all: &[Loaded]| Vec::from_iter(all.iter().map(|one| one.fingerprint));
        if fingerprints(&fresh) != fingerprints(&loaded) {
            server.set_families(&families(&fresh));
            let names: Vec<_> = fresh.iter().map(|one| one.family.name()).collect();
            tracing::info!("the translated families are now {names:?}");
            *loaded = fresh;
        }
        Ok(())
    }

    /// What the files hold now. Those that are `known` are not compiled again.
    fn read(&self, known: &[Loaded], absent: Absent) -> Result<Vec<Loaded>> {
        let mut all = Vec::<Loaded>::new();
        for file in files(&self.sources, absent)? {
            let fingerprint = self.models.fingerprint(&file)?;
            let family = match known.iter().find(|old| old.fingerprint == fingerprint) {
                Some(unchanged) => unchanged.family.clone(),
                None => Arc::new(self.compile(&file)?),
            };
            let fits = all.iter().try_for_each(|other| family.check_beside(&other.family));
            fits.map_err(|error| Error::in_file(&file, None, error))?;
            all.push(Loaded { fingerprint, family });
        }
        Ok(all)
    }

    fn compile(&self, file: &Path) -> Result<Family> {
        let translator = self.models.translator(file, &self.native.schema)?;
        for ignored in ignored_field_numbers(translator.schema()) {
            tracing::warn!("{}: {ignored}", file.display());
        }
        Family::new(translator, &self.native, &self.reserved)
            .map_err(|error| Error::in_file(file, None, error))
    }
}

fn families(loaded: &[Loaded]) -> Vec<Arc<Family>> {
    loaded.iter().map(|one| one.family.clone()).collect()
}

/// The files among `sources`, and the `.json` files in the folders, but for hidden ones.
pub(crate) fn files(sources: &[PathBuf], absent: Absent) -> Result<Vec<PathBuf>> {
    let is_translator = |file: &PathBuf| {
        file.extension().is_some_and(|extension| extension == "json")
            && !file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
            && file.is_file()
    };
    let mut files = Vec::new();
    for source in sources {
        let listed = source.read_dir().and_then(|entries| {
            entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>()
        });
        match listed {
            Ok(mut inside) => {
                inside.sort();
                files.extend(inside.into_iter().filter(is_translator));
            }
            Err(error) if error.kind() == ErrorKind::NotADirectory => files.push(source.clone()),
            Err(error) if error.kind() == ErrorKind::NotFound && absent == Absent::IsUnloaded => {}
            Err(error) => return Err(Error::in_file(source, None, error)),
        }
    }
    Ok(files)
}
