//! Why a data file is refused.

use std::path::{Path, PathBuf};

use crate::cli::LineError;
use crate::{DecodeError, Problem};

/// What is wrong in a file, and where.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct DataFileError {
    /// The file.
    pub file: PathBuf,
    /// The line, from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

/// The line and the cause of a [`DataFileError`], for code that sees only the file's text.
pub struct ContentError(pub Option<usize>, pub String);

impl ContentError {
    pub(super) fn in_file(self, file: &Path) -> DataFileError {
        DataFileError { file: file.to_owned(), line: self.0, cause: self.1 }
    }
}

impl From<DecodeError> for ContentError {
    fn from(error: DecodeError) -> Self {
        match *error.problem {
            Problem::Json(_) | Problem::Yaml(_) => Self(error.line, error.problem.to_string()),
            _ => Self(error.line, error.to_string()),
        }
    }
}

impl From<LineError> for ContentError {
    fn from(error: LineError) -> Self {
        Self(Some(error.line), error.cause)
    }
}
