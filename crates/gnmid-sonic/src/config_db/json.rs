//! One row as `config_db.json` spells it.

use serde_json::Value as Json;

use super::row::{LIST_MARK, LIST_SEPARATOR, NULL, or_null};
use super::{Fields, RowCause, RowError, RowId};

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
                let members: Option<Vec<_>> = members.iter().map(text).collect();
                (format!("{name}{LIST_MARK}"), members.map(|all| all.join(LIST_SEPARATOR)))
            }
            single => (name.clone(), text(single)),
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

fn text(value: &Json) -> Option<String> {
    match value {
        Json::String(text) => Some(text.clone()),
        Json::Number(_) | Json::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
