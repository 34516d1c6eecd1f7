//! The data folder: its lock, and the names in it.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;
use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use super::database::{Content, Database};
use super::error::Result;
use super::{StorageError, StorageErrorKind};
use crate::Tree;

const FILE: &str = "config.redb";
/// Ends a file's name until its first commit, so that a crash leaves the former one or a whole one.
const UNFINISHED: &str = ".new";

/// A folder that no other process is using.
#[derive(Debug)]
pub(super) struct Folder {
    path: PathBuf,
    /// The lock is on the folder itself, so it leaves no trace and ends with the process.
    _lock: File,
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
            Ok(()) => Ok(Self { path: path.to_owned(), _lock: handle }),
            Err(Errno::WOULDBLOCK) => Err(StorageErrorKind::InUse.at(path)),
            Err(error) => Err(StorageErrorKind::Io(error.into()).at(path)),
        }
    }

    pub(super) fn file(&self) -> PathBuf {
        self.path.join(FILE)
    }

    /// The file for reading, unless there is none. A link to nowhere is an error, not a fresh start.
    pub(super) fn read(&self) -> io::Result<Option<File>> {
        match self.file().symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            _ => File::open(self.file()).map(Some),
        }
    }

    pub(super) fn open_database(&self) -> Result<Database> {
        database(File::options().read(true).write(true).open(self.file())?)
    }

    /// Makes a file that takes the place of any other only once it holds `tree`. After an error
    /// the other is still in place. Nothing may be saved to the new one before [`Self::sync`].
    pub(super) fn create_database(&self, tree: &Tree, pending: Option<&str>) -> Result<Database> {
        self.remove_unfinished();
        let (real, unfinished) = self.real_files();
        let create = || {
            let mut options = File::options();
            options.read(true).write(true).create(true).truncate(true).mode(0o600);
            let file = options.open(&unfinished)?;
            if let Ok(former) = real.metadata() {
                // Only a privileged process can give a file away.
                fchown(&file, Some(former.uid()), Some(former.gid())).ok();
                file.set_permissions(former.permissions())?;
            }
            let mut new = database(file)?;
            new.write(Content::All(tree), pending, false)?;
            new.reset_turnover();
            fs::rename(&unfinished, &real)?;
            Ok(new)
        };
        create().inspect_err(|_| self.remove_unfinished())
    }

    /// What a crash or a failure left of a new file only takes up room.
    pub(super) fn remove_unfinished(&self) {
        fs::remove_file(self.real_files().1).ok();
    }

    /// Puts the file's name on the disk.
    pub(super) fn sync(&self) -> io::Result<()> {
        let (real, _) = self.real_files();
        File::open(real.parent().unwrap_or(&self.path))?.sync_all()
    }

    /// The file behind any symbolic link, and the unfinished one beside it.
    fn real_files(&self) -> (PathBuf, PathBuf) {
        let real = self.file().canonicalize().unwrap_or_else(|_| self.file());
        let mut unfinished = real.clone().into_os_string();
        unfinished.push(UNFINISHED);
        (real, unfinished.into())
    }
}

fn database(file: File) -> Result<Database> {
    Database::open(FileBackend::new(file)?)
}
