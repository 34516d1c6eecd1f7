//! The cache: a folder for each source, and in it a folder for each commit.
//!
//! A commit's folder appears by a rename and never changes, so one that exists is complete.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};
use tempfile::TempDir;

use super::git::is_hash;
use super::{in_file, report};
use crate::Error;

const STAGING_PREFIX: &str = ".partial-";

/// One source's part of the cache, locked against other fetches.
pub(super) struct SourceCache {
    folder: PathBuf,
    _lock: File,
}

impl SourceCache {
    /// Also clears away what an interrupted fetch has left.
    pub(super) fn open(root: Option<PathBuf>, name: &str) -> Result<Self, Error> {
        let root = root.or_else(default_cache);
        let folder =
            root.ok_or("there is no home folder to keep models in; pass --cache")?.join(name);
        let folder = std::path::absolute(&folder).map_err(in_file(&folder))?;
        fs::create_dir_all(&folder).map_err(in_file(&folder))?;
        let lock = File::create(folder.join(".lock")).map_err(in_file(&folder))?;
        if flock(&lock, FlockOperation::NonBlockingLockExclusive).is_err() {
            report(format_args!("Waiting for another fetch into {}", folder.display()));
            flock(&lock, FlockOperation::LockExclusive)
                .map_err(|cause| in_file(&folder)(cause.into()))?;
        }
        let cache = Self { folder, _lock: lock };
        for leftover in cache.starting_with(STAGING_PREFIX)? {
            // It is in nobody's way if it stays.
            let _ = fs::remove_dir_all(leftover);
        }
        Ok(cache)
    }

    /// The folder of a commit, if `revision` is a hash or the start of one.
    pub(super) fn find(&self, revision: &str) -> Result<Option<PathBuf>, Error> {
        let mut found = self.starting_with(&revision.to_ascii_lowercase())?;
        Ok(if is_hash(revision) && found.len() == 1 { found.pop() } else { None })
    }

    /// An empty folder to work in.
    pub(super) fn stage(&self) -> Result<TempDir, Error> {
        TempDir::with_prefix_in(STAGING_PREFIX, &self.folder).map_err(in_file(&self.folder))
    }

    /// Makes `files` the folder of `commit`.
    pub(super) fn keep(&self, files: &Path, commit: &str) -> Result<PathBuf, Error> {
        let folder = self.folder.join(commit);
        fs::rename(files, &folder).map_err(in_file(&folder))?;
        Ok(folder)
    }

    fn starting_with(&self, prefix: &str) -> Result<Vec<PathBuf>, Error> {
        let entries = fs::read_dir(&self.folder).map_err(in_file(&self.folder))?.flatten();
        let found = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
        Ok(found.map(|entry| entry.path()).collect())
    }
}

fn default_cache() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let in_home = || Some(std::env::home_dir()?.join(".cache"));
    Some(chosen.filter(|path| path.is_absolute()).or_else(in_home)?.join("gnmid/models"))
}
