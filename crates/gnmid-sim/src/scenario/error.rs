//! What can be wrong with a scenario.

use gnmid_codec::{DecodeError, Problem};

/// A mistake in a scenario's file.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct ScenarioError {
    /// The line that has it, if one does.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

pub(super) type Result<T, E = ScenarioError> = std::result::Result<T, E>;

impl ScenarioError {
    pub(super) fn new(line: Option<usize>, cause: impl ToString) -> Self {
        Self { line, cause: cause.to_string() }
    }
}

impl From<DecodeError> for ScenarioError {
    fn from(error: DecodeError) -> Self {
        match *error.problem {
            Problem::Yaml(_) => Self::new(error.line, error.problem),
            _ => Self::new(error.line, error),
        }
    }
}
