//! Why a translator does not load, and why a write does not translate.

use std::path::PathBuf;

use gnmid_schema::{ErrorPath, LoadError};

/// For checking one mapping.
pub(crate) type Result<T, E = MappingProblem> = std::result::Result<T, E>;

/// Why a translator does not load.
#[derive(Debug, thiserror::Error)]
pub enum TranslatorError {
    /// The file cannot be read, or has not the shape of a translator.
    #[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
    File {
        /// The file.
        file: PathBuf,
        /// The line, from 1.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// The modules that it names do not load.
    #[error("{}: {cause}", file.display())]
    Models {
        /// The file.
        file: PathBuf,
        /// What is wrong.
        cause: LoadError,
    },
    /// The native modules beside it cannot be read.
    #[error(transparent)]
    NativeModels(LoadError),
    /// Its mappings do not fit the models.
    #[error("{}: {}", file.display(), listing(errors))]
    Mappings {
        /// The file.
        file: PathBuf,
        /// Every error.
        errors: Vec<MappingError>,
    },
}

fn listing(errors: &[MappingError]) -> String {
    let lines: String = errors.iter().map(|error| format!("\n  {error}")).collect();
    let plural = if errors.len() == 1 { "" } else { "s" };
    format!("{} error{plural} in the mappings:{lines}", errors.len())
}

/// One error in a translator's mappings.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{custom}: {problem}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct MappingError {
    /// Where the mapping starts, from 1. One that is missing has no line.
    pub line: Option<usize>,
    /// The path in the family.
    pub custom: String,
    /// What is wrong with it.
    pub problem: MappingProblem,
}

/// The kinds of error in a mapping.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MappingProblem {
    /// A node of the family has no mapping.
    #[error("missing mapping: map it, or mark it not-supported in a deviation")]
    Missing,
    /// A path is malformed or names no node.
    #[error("unknown path: {0}")]
    UnknownPath(String),
    /// The two nodes cannot hold the same data.
    #[error("incompatible types: {0}")]
    Incompatible(String),
    /// One side has a key that the other cannot supply.
    #[error("unbound key: {0}")]
    UnboundKey(String),
    /// Translating there and back would not give the same data.
    #[error("cannot be reversed: {0}")]
    Irreversible(String),
    /// A constant, or a value in a map, does not fit its leaf.
    #[error("bad value: {0}")]
    BadValue(String),
}

/// Why a change in a family cannot be carried to the native tree.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {cause}")]
pub struct WriteError {
    pub(crate) path: ErrorPath,
    pub(crate) cause: String,
}

impl WriteError {
    /// The family's path.
    pub fn path(&self) -> &ErrorPath {
        &self.path
    }
}
