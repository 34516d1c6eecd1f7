//! Configuration that outlasts the process. `docs/storage.md` gives the format.
//!
//! A start reads and checks everything first, as a [`Stored`], and writes nothing until that
//! becomes a [`Storage`].

mod block;
mod block_table;
mod changes;
mod database;
mod decode;
mod error;
mod folder;
mod image;
mod overlay;
mod record;
mod stored_branch;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use database::{CHECKS, Content, Database, FORMAT, Meta, catch_panics};
use decode::Draft;
use error::Result;
pub use error::{StorageError, StorageErrorKind};
use folder::Folder;
use stored_branch::{Json, StoredBranch};

use crate::Tree;

/// A locked data folder, as it was found.
pub struct Stored {
    folder: Folder,
    /// `None` if no configuration was ever stored.
    found: Option<(Database, Meta)>,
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
        let (database, _) =
            stored.found.as_ref().ok_or_else(|| StorageErrorKind::Vacant.at(folder))?;
        let print = || {
            let root = StoredBranch::new(database.records()?)?;
            serde_json::to_string_pretty(&Json::Object(None, &root))
                .map_err(StorageErrorKind::damaged)
        };
        catch_panics(print).map_err(|kind| kind.at(stored.file()))
    }

    fn read(folder: Folder) -> Result<Self, StorageError> {
        let read = || folder.read()?.as_ref().map(image::open).transpose();
        let found = read().map_err(|kind| kind.at(folder.file()))?;
        Ok(Self { folder, found })
    }

    /// The file that holds the configuration, or will.
    pub fn file(&self) -> PathBuf {
        self.folder.file()
    }

    /// `empty` with the stored configuration, if one was ever stored.
    ///
    /// One that was found valid under this release's rules must still be, as only the models can
    /// have changed. Any other may break constraints and patterns: see [`Tree::tolerated_errors`].
    pub fn configuration(&self, empty: &Tree) -> Result<Option<Tree>, StorageError> {
        let Some((database, meta)) = &self.found else { return Ok(None) };
        let is_tolerant = meta.checks != Some(CHECKS);
        let draft =
            catch_panics(|| decode::draft(empty.schema(), database.records()?, is_tolerant));
        let Draft { root, misfits } = draft.map_err(|kind| kind.at(self.file()))?;
        let mut transaction = empty.transaction();
        transaction.draft = root;
        let finished =
            if is_tolerant { transaction.finish_tolerating(misfits) } else { transaction.finish() };
        match finished {
            Ok(tree) => Ok(Some(tree)),
            Err(error) => Err(StorageErrorKind::Mismatch(error.to_string()).at(self.file())),
        }
    }

    /// The id of a commit that was never confirmed, and so is not in that configuration.
    pub fn unconfirmed_commit(&self) -> Option<&str> {
        self.found.as_ref()?.1.pending.as_deref()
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
        let Self { folder, found } = self;
        let format = found.map(|(_, meta)| meta.format);
        let create = || {
            let database = folder.create_database(tree, None)?;
            folder.sync()?;
            Ok(database)
        };
        let opened = catch_panics(|| match format {
            None => create(),
            Some(FORMAT) => reopen(&folder, tree, None),
            // Where no second file can be made, the first is migrated in place.
            Some(_) => create().or_else(|_| reopen(&folder, tree, None)),
        });
        let database = match opened.map_err(|kind| kind.at(folder.file())) {
            Err(error) if format.is_none() || !error.is_out_of_room() => return Err(error),
            opened => opened.map_err(warn).ok(),
        };
        let mut storage = Storage { database, pending: None, folder };
        storage.reclaim(tree);
        Ok(storage)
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
            // redb refuses everything after an I/O error, so a failure drops the database.
            let mut database = match self.database.take() {
                Some(database) => database,
                None => reopen(&self.folder, old, self.pending.as_deref())?,
            };
            let may_skip = self.pending.as_deref() == pending;
            database.write(Content::Difference(old, new), pending, may_skip)?;
            Ok(database)
        });
        match saved {
            Ok(database) => {
                self.database = Some(database);
                self.pending = pending.map(str::to_owned);
                self.reclaim(new);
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

    /// Replaces a file that is mostly free space by a fresh one of `tree`, which it holds. If that
    /// fails, the file stays in use. redb's own compaction would commit in one phase.
    fn reclaim(&mut self, tree: &Tree) {
        let Some(database) = &mut self.database else { return };
        if !self.folder.file().metadata().is_ok_and(|file| database.is_wasteful(file.len())) {
            return;
        }
        database.reset_turnover();
        let fresh = catch_panics(|| self.folder.create_database(tree, self.pending.as_deref()));
        if let Ok(fresh) = fresh {
            self.database = self.folder.sync().is_ok().then_some(fresh);
        }
    }
}

/// Opens the file, and makes its records those of `tree`, in the current format.
fn reopen(folder: &Folder, tree: &Tree, pending: Option<&str>) -> Result<Database> {
    folder.remove_unfinished();
    let mut database = folder.open_database()?;
    if database.meta()?.format == FORMAT && database.holds(tree)? {
        database.measure()?;
        // An unfinished commit may linger in the header, and only another displaces it.
        database.write(Content::Unchanged(tree), pending, false)?;
    } else {
        // After a failed sync, pages that read well may exist in the system's cache alone.
        database.write(Content::All(tree), pending, false)?;
    }
    // The file may have been renamed just before a crash or a failure.
    folder.sync()?;
    Ok(database)
}
