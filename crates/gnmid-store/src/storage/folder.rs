//! The data folder: its lock, and the names in it.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;
use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use super::changes::Changes;
use super::database::{Database, Others};
use super::error::Result;
use super::{StorageError, StorageErrorKind};

const FILE: &str = "config.redb";
/// The file until its first commit, so that a crash leaves none or a whole one.
const UNFINISHED_FILE: &str = "config.redb.new";

/// A folder that no other process is using.
#[derive(Debug)]
pub(super) struct Folder {
    path: PathBuf,
    /// The lock is on the folder itself, so it leaves no trace and ends with the process.
    handle: File,
}

impl Folder {
    /// Creates it first, for its owner alone, if it is missing.
    pub(super) fn create(path: &Path) -> Result<Self, StorageError> {
        let create = || {
            let path = std::path::absolute(path)?;
            if path.is_file() {
                return Err(io::ErrorKind::NotADirectory.into());
            }
            let missing = path.ancestors().take_while(|folder| !folder.exists()).count();
            DirBuilder::new().recursive(true).mode(0o700).create(&path)?;
            let mut parents = path.ancestors().skip(1).take(missing);
            parents.try_for_each(|parent| File::open(parent)?.sync_all())
        };
        create().map_err(|error| StorageErrorKind::Io(error).at(path))?;
        Self::lock(path)
    }

    pub(super) fn lock(path: &Path) -> Result<Self, StorageError> {
        let handle = File::open(path).map_err(|error| StorageErrorKind::Io(error).at(path))?;
        match flock(&handle, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => Ok(Self { path: path.to_owned(), handle }),
            Err(Errno::WOULDBLOCK) => Err(StorageErrorKind::InUse.at(path)),
            Err(error) => Err(StorageErrorKind::Io(error.into()).at(path)),
        }
    }

    pub(super) fn file(&self) -> PathBuf {
        self.path.join(FILE)
    }

    /// The file's bytes, unless there is none. A link to nowhere is an error, not a fresh start.
    pub(super) fn read(&self) -> io::Result<Option<Vec<u8>>> {
        match self.file().symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            _ => fs::read(self.file()).map(Some),
        }
    }

    pub(super) fn open_database(&self) -> Result<Database> {
        database(File::options().read(true).write(true).open(self.file())?)
    }

    /// Makes the file, which appears only once it holds `records`.
    pub(super) fn create_database(&self, records: &Changes) -> Result<Database> {
        let unfinished = self.path.join(UNFINISHED_FILE);
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true).mode(0o600);
        let filled = database(options.open(&unfinished)?)
            .and_then(|new| new.write(Others::Keep, records, None).map(|()| new));
        // It only takes up room, and the next start would overwrite it.
        let filled = filled.inspect_err(|_| drop(fs::remove_file(&unfinished)))?;
        fs::rename(unfinished, self.file())?;
        self.handle.sync_all()?;
        Ok(filled)
    }
}

fn database(file: File) -> Result<Database> {
    Database::open(FileBackend::new(file)?)
}
