//! Everything that can fail a call, and the gRPC status of each.

use gnmid_codec::{DecodeError, Problem};
use gnmid_device::{BackendError, CommitError, HistoryError, StartError, UnknownDevice};
use gnmid_schema::{PathError, PathText};
use gnmid_store::{EditError, Stop};
use tonic::{Code, Status};

use crate::limits::{Exceeded, Limit};

/// Clients drop a status whose trailers pass 8 KiB, and percent-encoding can triple a message.
const MAX_MESSAGE_BYTES: usize = 2_000;

/// gRPC's names for its codes, in their order.
pub(crate) const CODE_NAMES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];

/// The outcome of anything that can fail a call.
pub type CallResult<T> = Result<T, CallError>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say what each is")]
pub enum CallError {
    /// The request breaks a rule of gNMI.
    #[error("{0}")]
    Malformed(String),
    /// The request is proper, but asks for something that this target lacks.
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    Unauthenticated(&'static str),
    #[error("{0}: this user may not read that")]
    Unreadable(PathText),
    /// One that is not in the models has another code in a Set than in a read.
    #[error("{path}: {error}")]
    Path { path: String, error: Box<PathError>, is_read: bool },
    #[error("{0}: no data{hint}", hint = quote_hint(.0))]
    NoData(PathText),
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error("{0}")]
    NotFound(String),
    #[error(transparent)]
    Commit(CommitError),
    #[error("the deadline passed before the Set could commit, and nothing was changed")]
    DeadlineExceeded,
    #[error("union_replace was not applied: {0}")]
    UnionNotApplied(BackendError),
    #[error(transparent)]
    History(#[from] HistoryError),
    #[error("the device is rebooting")]
    Rebooting,
    #[error(transparent)]
    Limit(#[from] Exceeded),
    #[error(transparent)]
    UnknownDevice(#[from] UnknownDevice),
    #[error(transparent)]
    NotStarted(#[from] StartError),
    #[error("the request is marked as compressed, but is not valid gzip: {0}")]
    NotGzip(std::io::Error),
    #[error("the target is shutting down")]
    Stopping,
    /// A fault on demand, with the name of its code.
    #[error("{message}")]
    Fault { code: String, message: String },
    #[error("internal error: {0}")]
    Internal(String),
}

impl From<CommitError> for CallError {
    fn from(error: CommitError) -> Self {
        match error {
            CommitError::Stopped(Stop::TooManySteps(most)) => {
                Exceeded(Limit::SetSteps, most as usize).into()
            }
            CommitError::TreeTooLarge(most) => Exceeded(Limit::TreeSize, most).into(),
            CommitError::TooManyRoles(most) => Exceeded(Limit::Roles, most).into(),
            error => Self::Commit(error),
        }
    }
}

impl From<EditError> for CallError {
    fn from(error: EditError) -> Self {
        Self::Commit(error.into())
    }
}

impl CallError {
    pub(crate) fn malformed(cause: impl ToString) -> Self {
        Self::Malformed(cause.to_string())
    }

    pub(crate) fn internal(cause: impl ToString) -> Self {
        Self::Internal(cause.to_string())
    }

    /// Whether a well-formed path names something that the models do not have.
    pub(crate) fn is_outside_models(&self) -> bool {
        matches!(self, Self::Path { error, .. } if matches!(**error, PathError::Unknown { .. } | PathError::NoMatch))
    }

    pub(crate) fn code(&self) -> Code {
        match self {
            Self::Path { is_read: true, .. } if self.is_outside_models() => Code::Unimplemented,
            Self::Path { .. } if self.is_outside_models() => Code::NotFound,
            Self::Decode(error) if matches!(*error.problem, Problem::Unsupported(_)) => {
                Code::Unimplemented
            }
            Self::Unauthenticated(_) => Code::Unauthenticated,
            Self::Unreadable(_)
            | Self::Commit(
                CommitError::Edit(EditError::Denied(_))
                | CommitError::Translated(EditError::Denied(_)),
            ) => Code::PermissionDenied,
            Self::Malformed(_)
            | Self::Path { .. }
            | Self::Decode(_)
            | Self::Commit(
                CommitError::Edit(_)
                | CommitError::Translated(_)
                | CommitError::Untranslatable(_)
                | CommitError::Line(_)
                | CommitError::UnionConflict { .. }
                | CommitError::AnotherPending { .. },
            ) => Code::InvalidArgument,
            Self::Commit(CommitError::Backend(BackendError::ReadOnly(_)))
            | Self::UnionNotApplied(BackendError::ReadOnly(_)) => Code::FailedPrecondition,
            Self::Commit(CommitError::Backend(BackendError::Unavailable(_)))
            | Self::UnionNotApplied(BackendError::Unavailable(_)) => Code::Unavailable,
            Self::Commit(CommitError::Backend(_)) => Code::Aborted,
            Self::Commit(CommitError::Storage(error)) if error.is_out_of_room() => {
                Code::ResourceExhausted
            }
            Self::Commit(CommitError::Storage(_)) | Self::NotGzip(_) => Code::Internal,
            Self::Unsupported(_) | Self::History(HistoryError::NotKept) => Code::Unimplemented,
            Self::Forbidden(_) | Self::Commit(CommitError::NotMaster { .. }) => {
                Code::PermissionDenied
            }
            Self::Commit(CommitError::Pending(_) | CommitError::NothingPending) => {
                Code::FailedPrecondition
            }
            Self::History(_) => Code::OutOfRange,
            Self::Limit(_)
            | Self::Commit(
                CommitError::Stopped(Stop::TooManySteps(_))
                | CommitError::TreeTooLarge(_)
                | CommitError::TooManyRoles(_),
            ) => Code::ResourceExhausted,
            Self::Commit(CommitError::Stopped(Stop::Abandoned)) => Code::Cancelled,
            Self::DeadlineExceeded => Code::DeadlineExceeded,
            Self::NoData(_) | Self::UnknownDevice { .. } | Self::NotFound(_) => Code::NotFound,
            Self::Stopping | Self::Rebooting | Self::Commit(CommitError::Unloaded(_)) => {
                Code::Unavailable
            }
            Self::Fault { code, .. } => code_named(code),
            Self::Internal(_) | Self::NotStarted(_) | Self::UnionNotApplied(_) => Code::Internal,
        }
    }
}

impl From<CallError> for Status {
    fn from(error: CallError) -> Self {
        Self::new(error.code(), shortened(error.to_string()))
    }
}

/// The code with this name in gRPC's own spelling, such as `NOT_FOUND`.
fn code_named(name: &str) -> Code {
    let found = (0..).zip(CODE_NAMES).skip(1).find(|&(_, known)| known == name);
    found.map_or(Code::Unknown, |(number, _)| Code::from_i32(number))
}

/// Some targets want string keys in quotes, and scripts carry the habit.
fn quote_hint(path: &PathText) -> &'static str {
    let is_quoted = |value: &str| {
        ['"', '\''].into_iter().any(|mark| value.starts_with(mark) && value.ends_with(mark))
    };
    let mut keys = path.0.iter().flat_map(|elem| &elem.keys);
    if keys.any(|(_, value)| is_quoted(value)) {
        "; quote marks count as part of a key"
    } else {
        ""
    }
}

/// Cuts out the middle, since the path comes first and the cause last.
fn shortened(mut message: String) -> String {
    if message.len() > MAX_MESSAGE_BYTES {
        let boundary = |from: usize| {
            (from..message.len()).find(|&at| message.is_char_boundary(at)).unwrap_or(message.len())
        };
        let middle =
            boundary(MAX_MESSAGE_BYTES / 2)..boundary(message.len() - MAX_MESSAGE_BYTES / 2);
        message.replace_range(middle, " ... ");
    }
    message
}
