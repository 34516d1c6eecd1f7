//! Data files, which hold configuration, state or both.

use std::path::{Path, PathBuf};

use gnmid_codec::Decoder;
use gnmid_schema::{Schema, decode_text};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};

use crate::Error;

/// What one file holds.
pub(crate) struct DataFile {
    file: PathBuf,
    config: Branch,
    state: Branch,
}

impl DataFile {
    pub(crate) fn read(schema: &Schema, file: &Path) -> Result<Self, Error> {
        let fail = |line, cause: &dyn ToString| Error::File {
            file: file.to_owned(),
            line,
            cause: cause.to_string(),
        };
        let bytes = std::fs::read(file).map_err(|error| fail(None, &error))?;
        let text = decode_text(&bytes).map_err(|error| fail(Some(error.line), &error))?;
        let decoder =
            Decoder { schema, origin: &schema.whole(), path: &gnmid_schema::Path::default() };
        let data = decoder.json(&text).map_err(|error| fail(error.line, &error))?;
        let (config, state) = data.as_branch().map(|root| root.split(schema)).unwrap_or_default();
        Ok(Self { file: file.to_owned(), config, state })
    }

    /// Lays its state over `tree`, as a client would.
    pub(crate) fn write_state(&self, tree: &mut Tree) -> Result<(), EditError> {
        tree.update_state(
            &gnmid_schema::Path::default(),
            Data::Branch(self.state.clone()),
            StateSource::Client,
        )
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        Error::File { file: self.file.clone(), line: None, cause: cause.to_string() }
    }
}

/// `tree` with the configuration of all the files, which need only be valid together.
pub(crate) fn configure(tree: &Tree, files: &[DataFile]) -> Result<Tree, Error> {
    let mut transaction = tree.transaction();
    for file in files {
        let config = Data::Branch(file.config.clone());
        transaction
            .update(&gnmid_schema::Path::default(), config)
            .map_err(|error| file.error(error))?;
    }
    transaction.finish().map_err(|error| match files {
        [] => Error::Configuration(error.to_string()),
        [only] => only.error(error),
        _ => {
            let names: Vec<_> = files.iter().map(|file| file.file.display().to_string()).collect();
            Error::Configuration(format!("{} together: {error}", names.join(", ")))
        }
    })
}
