//! Why input could not be read.

use gnmid_schema::{PathError, Suggestion, ValueError};

/// A problem, and the place in the tree where it was met.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {problem}")]
pub struct DecodeError {
    /// In gNMI's text form.
    pub path: String,
    /// The line of the input, if that is text.
    pub line: Option<usize>,
    /// What is wrong.
    pub problem: Box<Problem>,
}

/// What is wrong with a piece of input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    /// The bytes are not JSON.
    #[error("invalid JSON: {0}")]
    Json(String),
    /// The text is not YAML, or not such as data can be read from.
    #[error("invalid YAML: {0}")]
    Yaml(String),
    /// The bytes are not the message that the path has.
    #[error("invalid protobuf: {0}")]
    Protobuf(String),
    /// A value does not fit its leaf.
    #[error(transparent)]
    Value(#[from] ValueError),
    /// A member's name is not in the models.
    #[error("unknown member {0:?}{1}")]
    UnknownMember(String, Suggestion),
    /// No module defines an annotation of this name.
    #[error("no loaded module defines the annotation {0:?}{1}")]
    UnknownAnnotation(String, Suggestion),
    /// A member that holds annotations stands beside nothing that they could be on.
    #[error("{0:?} annotates no leaf, and no member of a leaf-list, that is given beside it")]
    NothingAnnotated(String),
    /// A member's name reaches several nodes.
    #[error(transparent)]
    AmbiguousMember(PathError),
    /// A member or an entry is given more than once.
    #[error("{0} is given twice")]
    Duplicate(String),
    /// A list entry lacks a key.
    #[error("an entry lacks its key {0}")]
    MissingKey(String),
    /// The input's shape is not the node's.
    #[error("expected {expected}, found {found}")]
    Shape {
        /// What the node takes.
        expected: &'static str,
        /// What was given.
        found: &'static str,
    },
    /// There is no value.
    #[error("a value is needed; to remove a node, delete it")]
    NoValue,
    /// The value is in a field of `TypedValue` that the node cannot take.
    #[error("{0} values are not supported here")]
    Unsupported(&'static str),
}
