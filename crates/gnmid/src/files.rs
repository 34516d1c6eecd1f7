//! The configuration that data files make together.

use std::path::Path;

use gnmid_codec::data_file::DataFileError;
pub(crate) use gnmid_sonic::config_db::DataFile;
use gnmid_store::Tree;

use crate::error::Error;

/// `tree` with the configuration of all the files, which need only be valid together.
pub(crate) fn configure(tree: &Tree, files: &[DataFile]) -> Result<Tree, Error> {
    let mut transaction = tree.transaction();
    for file in files {
        file.write_config(&mut transaction).map_err(error)?;
    }
    transaction.finish().map_err(|cause| {
        // Of equals this takes the last, whose value is the one that counts.
        match files.iter().max_by_key(|file| file.locate(cause.path()).map(|at| at.depth)) {
            Some(nearest) => error(nearest.edit_error(cause)),
            None => Error::Configuration(cause.to_string()),
        }
    })
}

/// Whether a plain datastore, which starts as `empty`, could load `file`.
pub(crate) fn validate(empty: &Tree, file: &Path) -> Result<(), Error> {
    let file = DataFile::read(empty.schema(), file).map_err(error)?;
    let config = configure(empty, std::slice::from_ref(&file))?;
    file.with_state(&config).map(drop).map_err(error)
}

/// This is no `From`, which would put an internal type in the public API.
pub(crate) fn error(DataFileError { file, line, cause }: DataFileError) -> Error {
    Error::File { file, line, cause }
}
