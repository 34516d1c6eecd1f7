//! Rows as Redis holds them, and as `config_db.json` spells them.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value as Json;

use super::{RowCause, RowError};

/// One Redis hash in SONiC's layout. A list is the field `name@`, with its members joined by
/// commas, and a row without fields holds `NULL` = `NULL`.
pub type Fields = BTreeMap<String, String>;

/// Stands in for the fields of a row that has none, since Redis has no empty hash.
pub(crate) const NULL: &str = "NULL";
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
pub(crate) fn or_null(mut fields: Fields) -> Fields {
    if fields.is_empty() {
        fields.insert(NULL.to_owned(), NULL.to_owned());
    }
    fields
}

/// A field's name without the mark of a list.
pub(crate) fn bare_name(field: &str) -> &str {
    field.strip_suffix(LIST_MARK).unwrap_or(field)
}

/// The hash for an object of strings and arrays of strings. It takes no model.
///
/// Numbers and booleans stand for their text, and an empty array for no field.
pub fn fields_from_json(row: &RowId, entry: &Json) -> Result<Fields, RowError> {
    let not_object = || RowError::of_row(row, RowCause::Shape("an object of fields"));
    let mut fields = Fields::new();
    for (name, value) in entry.as_object().ok_or_else(not_object)? {
        let refuse = |cause| RowError::of_field(row, name, cause);
        let (field, text) = match value {
            Json::Array(members) if members.is_empty() => continue,
            Json::Array(members) => {
                let members: Option<Vec<_>> = members.iter().map(scalar_text).collect();
                (format!("{name}{LIST_MARK}"), members.map(|all| all.join(LIST_SEPARATOR)))
            }
            single => (name.clone(), scalar_text(single)),
        };
        let text = text.ok_or_else(|| refuse(RowCause::Shape("a string or a list of strings")))?;
        if fields.insert(field, text).is_some() {
            return Err(refuse(RowCause::Twice));
        }
    }
    Ok(or_null(fields))
}

/// The object for a hash: `name@` becomes an array, and `NULL` is hidden.
pub fn fields_to_json(fields: &Fields) -> Json {
    let members = fields.iter().filter(|(name, _)| *name != NULL);
    let members = members.map(|(name, text)| match name.strip_suffix(LIST_MARK) {
        Some(name) => (name.to_owned(), text.split(LIST_SEPARATOR).collect()),
        None => (name.clone(), Json::from(text.as_str())),
    });
    Json::Object(members.collect())
}

/// The text of a string, a number or a boolean.
pub(crate) fn scalar_text(value: &Json) -> Option<String> {
    match value {
        Json::String(text) => Some(text.clone()),
        Json::Number(_) | Json::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
