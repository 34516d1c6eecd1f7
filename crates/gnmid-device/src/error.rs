//! Why a change was not committed.

use std::sync::Arc;

use gnmid_codec::cli::LineError;
use gnmid_store::{EditError, Stop, StorageError};
use gnmid_translate::WriteError;

use crate::backend::BackendError;

pub(crate) type Result<T, E = CommitError> = std::result::Result<T, E>;

/// Why a change was not committed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say what each is")]
pub enum CommitError {
    #[error(transparent)]
    Edit(#[from] EditError),
    /// It is not valid in the family that it was written in, whose path the error has.
    #[error(transparent)]
    Translated(EditError),
    /// It is valid in its family, but the native models cannot hold it.
    #[error(transparent)]
    Untranslatable(#[from] WriteError),
    #[error("the translator of origin {0} was unloaded or replaced")]
    Unloaded(String),
    #[error(transparent)]
    Line(#[from] LineError),
    #[error("{path}: union_replace gives it {one}, but {other}")]
    UnionConflict { path: String, one: String, other: String },
    #[error(transparent)]
    Stopped(#[from] Stop),
    #[error("the tree would take more than {0} bytes")]
    TreeTooLarge(usize),
    #[error("master_arbitration: the device has {0} roles already")]
    TooManyRoles(usize),
    /// It is valid, but the backend did not carry it out.
    #[error(transparent)]
    Backend(#[from] BackendError),
    #[error("nothing was changed, since the configuration could not be stored: {0}")]
    Storage(#[from] StorageError),
    #[error(
        "master_arbitration: election id {given} is below {highest}, the master's in role {role:?}"
    )]
    NotMaster { role: String, given: u128, highest: u128 },
    #[error("commit {0:?} is pending: confirm or cancel it first")]
    Pending(Arc<str>),
    #[error("commit: no commit is pending")]
    NothingPending,
    #[error("commit: the pending commit is {pending:?}, not {given:?}")]
    AnotherPending { pending: Arc<str>, given: Arc<str> },
}
