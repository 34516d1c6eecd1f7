//! Why a row and the tree do not fit each other.

use gnmid_schema::{Suggestion, ValueError};

use super::RowId;
use super::row::bare_name;

/// What is wrong with a row, or with one field of it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{row}: {}{cause}", field.as_ref().map(|name| format!("field {name}: ")).unwrap_or_default())]
pub struct RowError {
    /// The row.
    pub row: RowId,
    /// The field at fault, without any `@`.
    pub field: Option<String>,
    /// The cause.
    pub cause: Box<RowCause>,
}

/// The cause of a [`RowError`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RowCause {
    /// The models have no such table in CONFIG_DB.
    #[error("no model has this table")]
    NoModel,
    /// No list has that many keys, and no container has that name.
    #[error("the key fits no row of the table; expected {}", expected.join(" or "))]
    NoListFits {
        /// The forms that a key can have.
        expected: Vec<String>,
    },
    /// A part of the key does not fit its leaf.
    #[error("key {leaf}: {error}")]
    BadKey {
        /// The key leaf's name.
        leaf: String,
        /// What is wrong with the value.
        error: ValueError,
    },
    /// The row's model has no such writable leaf.
    #[error("the model has no such field{0}")]
    UnknownField(Suggestion),
    /// A value does not fit its leaf.
    #[error(transparent)]
    BadValue(#[from] ValueError),
    /// A value, or the row itself, has another shape than it must.
    #[error("expected {0}")]
    Shape(&'static str),
    /// Another row's key has the same canonical form.
    #[error("the key means the same as that of {0}")]
    SameKey(RowId),
    /// A row or a field is given more than once.
    #[error("it is given twice")]
    Twice,
    /// The field and another are in different cases of a choice.
    #[error("it and {other} are alternatives in the choice {choice}")]
    BothCases {
        /// The other field.
        other: String,
        /// The choice's name.
        choice: String,
    },
    /// The tree holds something that would not be read back from a row as it is.
    #[error("ConfigDB cannot hold this: {0}")]
    Unwritable(String),
}

impl RowError {
    pub(super) fn of_row(row: &RowId, cause: RowCause) -> Self {
        Self { row: row.clone(), field: None, cause: Box::new(cause) }
    }

    pub(super) fn of_field(row: &RowId, field: &str, cause: RowCause) -> Self {
        Self { field: Some(bare_name(field).to_owned()), ..Self::of_row(row, cause) }
    }
}
