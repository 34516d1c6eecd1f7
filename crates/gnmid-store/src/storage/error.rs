//! Why stored configuration cannot be read or written.

use std::io;
use std::path::PathBuf;

/// Within this module, an error gets its path only on the way out.
pub(super) type Result<T, E = StorageErrorKind> = std::result::Result<T, E>;

/// Why stored configuration cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {kind}", path.display())]
pub struct StorageError {
    /// The file or folder.
    pub path: PathBuf,
    /// What is wrong with it.
    pub kind: StorageErrorKind,
}

/// What is wrong with a data folder.
#[derive(Debug, thiserror::Error)]
pub enum StorageErrorKind {
    /// The system refused.
    #[error(transparent)]
    Io(io::Error),
    /// Its lock is taken.
    #[error("another gnmid is using this folder")]
    InUse,
    /// It holds nothing to export.
    #[error("no configuration is stored here")]
    Vacant,
    /// The file is not what was written.
    #[error("the stored configuration is damaged: {0}")]
    Damaged(String),
    /// A later release wrote it.
    #[error(
        "it has format {0}, from a later gnmid; this one reads up to format {ours}",
        ours = super::database::FORMAT
    )]
    NewerFormat(u32),
    /// The models have changed under it. The text starts with the path concerned.
    #[error("the stored configuration does not fit the models: {0}; `gnmid export` prints it")]
    Mismatch(String),
}

impl StorageError {
    /// Whether more room would help.
    pub fn is_out_of_room(&self) -> bool {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let StorageErrorKind::Io(error) = &self.kind else { return false };
        matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
    }
}

impl StorageErrorKind {
    pub(super) fn at(self, path: impl Into<PathBuf>) -> StorageError {
        StorageError { path: path.into(), kind: self }
    }

    pub(super) fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }
}

/// For each of redb's errors, and for I/O errors.
impl<E: Into<redb::Error>> From<E> for StorageErrorKind {
    fn from(error: E) -> Self {
        match error.into() {
            redb::Error::Io(error) => Self::Io(error),
            redb::Error::DatabaseAlreadyOpen => Self::InUse,
            redb::Error::Corrupted(_) => Self::damaged("a checksum does not match"),
            other => Self::damaged(other),
        }
    }
}
