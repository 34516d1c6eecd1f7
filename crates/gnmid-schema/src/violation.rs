//! A broken constraint, and the path that an error names.

use std::fmt;

use crate::{ErrorInfo, Path, Schema};

/// The path that an error names. It prints in gNMI's text form, without needing the schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ErrorPath {
    // Both are boxed, to keep every `Result` that can hold one small.
    text: Box<str>,
    path: Option<Box<Path>>,
}

impl ErrorPath {
    /// For a path in a tree of `schema`.
    pub fn new(schema: &Schema, path: &Path) -> Self {
        Self { text: path.text(schema).into(), path: Some(Box::new(path.clone())) }
    }

    /// For something that is not in the tree.
    pub fn from_text(text: impl Into<String>) -> Self {
        Self { text: text.into().into(), path: None }
    }

    /// The typed path, unless this was made from text.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

impl fmt::Display for ErrorPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Why a configuration is not valid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {cause}{info}")]
pub struct Violation {
    /// Where.
    pub path: ErrorPath,
    /// Which constraint.
    pub cause: String,
    /// What the model says about it.
    pub info: ErrorInfo,
}
