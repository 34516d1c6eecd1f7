//! Why an edit is refused.

use gnmid_schema::{ErrorPath, Path, Value, Violation};

use crate::Stop;

pub(crate) type Result<T, E = EditError> = std::result::Result<T, E>;

/// One of the broken constraints of a configuration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BrokenConstraint {
    /// Where. It is the root if that is not known.
    pub path: Path,
    /// Which constraint, in words that quote no data.
    pub rule: String,
}

/// Why an edit is refused. Each variant starts with the path that it concerns.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    /// A configuration edit names a `config false` node.
    #[error("{0}: this is read-only state, not configuration")]
    ReadOnly(ErrorPath),
    /// A state edit names a writable leaf.
    #[error("{0}: this is configuration, not state")]
    NotState(ErrorPath),
    /// A delete names a key rather than its entry.
    #[error("{0}: a key cannot be deleted; delete its entry")]
    KeyDeleted(ErrorPath),
    /// A leaf contradicts its entry's key, or two alternatives of one choice are given at once.
    #[error("{0}: {1}")]
    Contradiction(ErrorPath, String),
    /// The data's shape is not the node's, such as a value for a container.
    #[error("{0}: the data does not have this node's shape")]
    WrongShape(ErrorPath),
    /// The edit reaches outside the writer's [`Scope`](crate::Scope), at this place or below it.
    #[error("{0}: the Set reaches something here that this user may not write")]
    Denied(ErrorPath),
    /// The transaction's [`Budget`](crate::Budget) stopped it.
    #[error("{0}: {1}")]
    Stopped(ErrorPath, Stop),
    /// The resulting configuration breaks a constraint.
    #[error(transparent)]
    Invalid(#[from] Violation),
}

/// The path in an error, borrowed as the error is.
macro_rules! path_of {
    ($error:expr) => {
        match $error {
            Self::ReadOnly(path)
            | Self::NotState(path)
            | Self::KeyDeleted(path)
            | Self::Contradiction(path, _)
            | Self::WrongShape(path)
            | Self::Denied(path)
            | Self::Stopped(path, _)
            | Self::Invalid(Violation { path, .. }) => path,
        }
    };
}

impl EditError {
    /// For a key leaf, or the leaf that it refers to, whose `value` is not its entry's `key`.
    pub(crate) fn key_contradicted(leaf: ErrorPath, value: &Value, key: &Value) -> Self {
        let cause = format!("{:?} contradicts the entry's key, {:?}", value.plain(), key.plain());
        Self::Contradiction(leaf, cause)
    }

    /// The path that it names.
    pub fn path(&self) -> &ErrorPath {
        path_of!(self)
    }

    /// The same, to be replaced.
    pub fn path_mut(&mut self) -> &mut ErrorPath {
        path_of!(self)
    }
}
