//! Rows as Redis holds them.

use std::collections::BTreeMap;
use std::fmt;

/// One Redis hash in SONiC's layout. A list is the field `name@`, with its members joined by
/// commas, and a row without fields holds `NULL` = `NULL`.
pub type Fields = BTreeMap<String, String>;

/// Stands in for the fields of a row that has none, since Redis has no empty hash.
pub(super) const NULL: &str = "NULL";
/// Ends the name of a field that is a list.
pub(super) const LIST_MARK: char = '@';
pub(super) const LIST_SEPARATOR: &str = ",";

/// Names a row. Shown, it is `TABLE|key`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId {
    /// The table's name.
    pub table: String,
    /// The whole key, its parts joined by the table's delimiter.
    pub key: String,
}

impl RowId {
    /// The row of `table` with this key.
    pub fn new(table: impl Into<String>, key: impl Into<String>) -> Self {
        Self { table: table.into(), key: key.into() }
    }
}

impl fmt::Display for RowId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}|{}", self.table, self.key)
    }
}

/// The fields of a row that exists, however few.
pub(super) fn or_null(mut fields: Fields) -> Fields {
    if fields.is_empty() {
        fields.insert(NULL.to_owned(), NULL.to_owned());
    }
    fields
}

/// A field's name without the mark of a list.
pub(super) fn bare_name(field: &str) -> &str {
    field.strip_suffix(LIST_MARK).unwrap_or(field)
}
