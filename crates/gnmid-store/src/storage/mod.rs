//! Configuration that outlasts the process. `docs/storage.md` gives the format.
//!
//! A start reads and checks everything first, as a [`Stored`], and writes nothing until that
//! becomes a [`Storage`].

mod changes;
mod database;
mod decode;
mod error;
mod folder;
mod image;
mod record;
mod stored_branch;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use changes::{Changes, changes};
use database::{Contents, Database, Others, catch_panics};
use error::Result;
pub use error::{StorageError, StorageErrorKind};
use folder::Folder;
use stored_branch::{Json, StoredBranch};

use crate::{Branch, Tree};

/// A locked data folder, as it was found.
pub struct Stored {
    folder: Folder,
    /// `None` if no configuration was ever stored.
    found: Option<StoredBranch>,
    pending: Option<String>,
}

/// A locked data folder that follows a device's configuration.
#[derive(Debug)]
pub struct Storage {
    /// `None` after a failed write, until the file is known to be right again.
    database: Option<Database>,
    pending: Option<String>,
    /// Last, so that the lock outlasts the database.
    folder: Folder,
}

impl Stored {
    /// Locks and reads a folder, which is created if it is missing.
    pub fn open(folder: &Path) -> Result<Self, StorageError> {
        Self::read(Folder::create(folder)?)
    }

    /// The configuration in a folder, as the JSON of a data file. It takes no models.
    pub fn export(folder: &Path) -> Result<String, StorageError> {
        let stored = Self::read(Folder::lock(folder)?)?;
        let found = stored.found.as_ref().ok_or_else(|| StorageErrorKind::Vacant.at(folder))?;
        serde_json::to_string_pretty(&Json::Object(None, found))
            .map_err(|error| StorageErrorKind::damaged(error).at(stored.file()))
    }

    fn read(folder: Folder) -> Result<Self, StorageError> {
        let read = || {
            let Some(bytes) = folder.read()? else { return Ok((None, None)) };
            let Contents { records, pending } = image::read(&bytes)?;
            Ok((Some(StoredBranch::new(&records)?), pending))
        };
        let (found, pending) = read().map_err(|kind: StorageErrorKind| kind.at(folder.file()))?;
        Ok(Self { folder, found, pending })
    }

    /// The file that holds the configuration, or will.
    pub fn file(&self) -> PathBuf {
        self.folder.file()
    }

    /// `empty` with the stored configuration, if one was ever stored.
    pub fn configuration(&self, empty: &Tree) -> Result<Option<Tree>, StorageError> {
        let tree = self.found.as_ref().map(|found| decode::decode(empty, found));
        tree.transpose().map_err(|kind| kind.at(self.file()))
    }

    /// The id of a commit that was never confirmed, and so is not in that configuration.
    pub fn unconfirmed_commit(&self) -> Option<&str> {
        self.pending.as_deref()
    }

    /// Starts writing, with `tree` as the configuration.
    ///
    /// A full disk must not keep a device down, so a failure to write to a file that was there
    /// goes to `warn`, and the next save tries again.
    pub fn resume(
        self,
        tree: &Tree,
        warn: impl FnOnce(StorageError),
    ) -> Result<Storage, StorageError> {
        let Self { folder, found, .. } = self;
        let opened = catch_panics(|| match found {
            None => folder.create_database(&all(tree)?),
            Some(_) => reopen(&folder, tree, None),
        });
        let database = match opened.map_err(|kind| kind.at(folder.file())) {
            Err(error) if found.is_none() || !error.is_out_of_room() => return Err(error),
            opened => opened.map_err(warn).ok(),
        };
        Ok(Storage { database, pending: None, folder })
    }
}

impl Storage {
    /// Writes what differs between `old`, whose configuration was saved last, and `new`.
    /// `pending` names a commit that is held back until it is confirmed.
    ///
    /// After an error the stored configuration is still `old`'s.
    pub fn save(
        &mut self,
        old: &Tree,
        new: &Tree,
        pending: Option<&str>,
    ) -> Result<(), StorageError> {
        let saved = catch_panics(|| {
            let changes = changes(old.root(), new).map_err(std::io::Error::from)?;
            let is_idle = changes.is_empty() && self.pending.as_deref() == pending;
            // redb refuses everything after an I/O error, so a failure drops the database.
            let database = match self.database.take() {
                Some(database) => database,
                None => reopen(&self.folder, old, self.pending.as_deref())?,
            };
            if !is_idle {
                database.write(Others::Keep, &changes, pending)?;
            }
            Ok(database)
        });
        match saved {
            Ok(database) => {
                self.database = Some(database);
                self.pending = pending.map(str::to_owned);
                Ok(())
            }
            Err(kind) => {
                // What failed may have reached the disk even so. If it cannot be taken back
                // now, the next save does that first.
                self.database =
                    catch_panics(|| reopen(&self.folder, old, self.pending.as_deref())).ok();
                Err(kind.at(self.folder.file()))
            }
        }
    }
}

/// Opens the file, and makes its records those of `tree`.
fn reopen(folder: &Folder, tree: &Tree, pending: Option<&str>) -> Result<Database> {
    let database = folder.open_database()?;
    let mut wanted = all(tree)?;
    wanted.sort_unstable();
    let found = database.read()?.records.into_iter().map(|(key, record)| (key, Some(record)));
    if found.eq(wanted.iter().cloned()) {
        // An unfinished commit may linger in the header, and only another displaces it.
        database.write(Others::Keep, &Changes::new(), pending)?;
    } else {
        // After a failed sync, pages that read well may exist in the system's cache alone.
        database.write(Others::Drop, &wanted, pending)?;
    }
    Ok(database)
}

fn all(tree: &Tree) -> std::io::Result<Changes> {
    Ok(changes(&Branch::default(), tree)?)
}
