//! The cache: a folder for each source, and in it a folder for each commit.
//!
//! A commit's folder appears by a rename and never changes, so one that exists is complete.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};
use tempfile::TempDir;

use super::git::is_hash;
use super::{FetchError, at, report};

const STAGING_PREFIX: &str = ".partial-";

/// One source's part of the cache, locked against other fetches.
pub(super) struct SourceCache {
    folder: PathBuf,
    _lock: File,
}

impl SourceCache {
    /// Also clears away what an interrupted fetch has left.
    pub(super) fn open(root: Option<PathBuf>, name: &str) -> Result<Self, FetchError> {
        let folder = root.or_else(default_cache).ok_or(FetchError::NoCache)?.join(name);
        let folder = std::path::absolute(&folder).map_err(at(&folder))?;
        fs::create_dir_all(&folder).map_err(at(&folder))?;
        let lock = File::create(folder.join(".lock")).map_err(at(&folder))?;
        if flock(&lock, FlockOperation::NonBlockingLockExclusive).is_err() {
            report(format_args!("Waiting for another fetch into {}", folder.display()));
            flock(&lock, FlockOperation::LockExclusive)
                .map_err(|cause| at(&folder)(cause.into()))?;
        }
        let cache = Self { folder, _lock: lock };
        for leftover in cache.starting_with(STAGING_PREFIX)? {
            // It is in nobody's way if it stays.
            let _ = fs::remove_dir_all(leftover);
        }
        Ok(cache)
    }

    /// The folder of a commit, if `revision` is a hash or the start of one.
    pub(super) fn find(&self, revision: &str) -> Result<Option<PathBuf>, FetchError> {
        let mut found = self.starting_with(&revision.to_ascii_lowercase())?;
        Ok(if is_hash(revision) && found.len() == 1 { found.pop() } else { None })
    }

    /// An empty folder to work in.
    pub(super) fn stage(&self) -> Result<TempDir, FetchError> {
        TempDir::with_prefix_in(STAGING_PREFIX, &self.folder).map_err(at(&self.folder))
    }

    /// Makes `files` the folder of `commit`.
    pub(super) fn keep(&self, files: &Path, commit: &str) -> Result<PathBuf, FetchError> {
        let folder = self.folder.join(commit);
        fs::rename(files, &folder).map_err(at(&folder))?;
        Ok(folder)
    }

    fn starting_with(&self, prefix: &str) -> Result<Vec<PathBuf>, FetchError> {
        let entries = fs::read_dir(&self.folder).map_err(at(&self.folder))?.flatten();
        let found = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
        Ok(found.map(|entry| entry.path()).collect())
    }
}

fn default_cache() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let in_home = || Some(std::env::home_dir()?.join(".cache"));
    Some(chosen.filter(|path| path.is_absolute()).or_else(in_home)?.join("gnmid/models"))
}
