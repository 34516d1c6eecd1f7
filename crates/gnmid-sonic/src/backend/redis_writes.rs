//! From a change of the tree to what each key in Redis is to hold.

use std::collections::BTreeMap;

use gnmid_device::BackendError;
use gnmid_schema::{ErrorPath, Path};
use gnmid_store::{Data, Item, Tree};

use super::served_rows::{ServedRows, row_id};
use crate::config_db::row::{NULL, bare_name, or_null};
use crate::config_db::{ConfigDb, Fields, RowCause, RowError, RowId};

/// The change of one key. An empty hash is a key that does not exist.
pub(super) struct Write {
    pub(super) key: String,
    /// What to call it in a message.
    pub(super) name: ErrorPath,
    pub(super) before: Fields,
    pub(super) after: Fields,
    /// Whether the new tree has the row.
    pub(super) is_served: bool,
}

impl ServedRows {
    pub(super) fn writes(&self, old: &Tree, new: &Tree) -> Result<Vec<Write>, BackendError> {
        let tables = &self.tables;
        refuse_outside_tables(tables, old, new)?;
        tables.check_writable(old, new).map_err(|error| BackendError::Refused {
            path: self.name(&error.row),
            cause: error.cause.to_string(),
        })?;
        let mut writes = Vec::new();
        for (row, was, is) in tables.changed_rows(old, new) {
            let (key, before) = match self.stored(&row) {
                Some((key, hash)) => (key.clone(), hash.clone()),
                None => (row.to_string(), Fields::new()),
            };
            let (name, stored) = (self.name(&row), StoredRow { tables, row: &row, hash: &before });
            let after = match (&was, &is) {
                (Some(_), None) if stored.is_list_entry() => Fields::new(),
                (Some(was), _) => stored.edited(was, is.as_ref()),
                (None, _) => stored
                    .overwritten(is.as_ref())
                    .map_err(|cause| BackendError::Refused { path: name.clone(), cause })?,
            };
            writes.push(Write { key, name, before, after, is_served: is.is_some() });
        }
        Ok(writes)
    }

    /// Adds the loaded files' `rows` that have no model to the first tree's `writes`. The others
    /// get their files' spelling where that means the same, since SONiC's daemons compare text.
    pub(super) fn add_loaded_rows(&self, writes: &mut Vec<Write>, rows: Vec<(RowId, Fields)>) {
        let mut loaded = BTreeMap::<_, Fields>::new();
        for (row, fields) in rows {
            let hash = loaded.entry(row).or_default();
            *hash = with_fields(std::mem::take(hash), fields.iter(), true);
        }
        let mut modelled = BTreeMap::new();
        for (row, after) in loaded {
            let (key, name) = (row.to_string(), self.name(&row));
            if let Ok((path, data)) = self.tables.read_row(&row, &after) {
                modelled.insert(path, (data, key, after));
            } else {
                writes.push(Write { key, name, before: Fields::new(), after, is_served: false });
            }
        }
        for write in writes {
            if let Some(row) = row_id(&write.key)
                && let Ok((path, data)) = self.tables.read_row(&row, &write.after)
                && let Some((_, key, after)) = modelled.remove(&path).filter(|row| row.0 == data)
            {
                (write.key, write.after) = (key, after);
            }
        }
    }
}

/// Configuration that has no place in CONFIG_DB would be lost at the next start.
fn refuse_outside_tables(tables: &ConfigDb, old: &Tree, new: &Tree) -> Result<(), BackendError> {
    let schema = new.schema();
    for (top, item) in new.changes_since(old).filtered(Some(&tables.written)).children() {
        let stray = match item {
            Item::Branch(module) => module.children().find_map(|(node, item)| {
                let is_table = tables.table_path(&node.name).is_some_and(|at| at.node() == node.id);
                (!is_table && item.has_content()).then_some(node)
            }),
            Item::RemovedBranch(_) => None,
            other => other.has_content().then_some(top),
        };
        if let Some(node) = stray {
            let path = ErrorPath::new(schema, &Path::to_node(schema, node.id));
            let cause = "CONFIG_DB has no such table".to_owned();
            return Err(BackendError::Refused { path, cause });
        }
    }
    Ok(())
}

/// A row as Redis has it.
struct StoredRow<'a> {
    tables: &'a ConfigDb,
    row: &'a RowId,
    hash: &'a Fields,
}

impl StoredRow<'_> {
    /// Deleting an entry deletes its key, while a container only loses its leaves.
    fn is_list_entry(&self) -> bool {
        self.tables.row_path(self.row).is_ok_and(|path| path.key().is_some())
    }

    /// With the fields that differ between `was` and `is`. The others keep their spelling.
    fn edited(&self, was: &Fields, is: Option<&Fields>) -> Fields {
        let mut hash = self.hash.clone();
        let old = was.iter().filter(|&(name, text)| is.and_then(|is| is.get(name)) != Some(text));
        for (name, text) in old {
            if hash.remove(name).is_none() && name != NULL {
                let meaning = self.meaning(name, text).ok();
                hash.retain(|name, text| self.meaning(name, text).ok() != meaning);
            }
        }
        let changed = is.into_iter().flatten().filter(|&(name, text)| was.get(name) != Some(text));
        with_fields(hash, changed, is.is_some())
    }

    /// With the fields of a new row, unless that would leave modelled fields behind.
    fn overwritten(&self, is: Option<&Fields>) -> Result<Fields, String> {
        let is_given = |name: &str| {
            is.into_iter().flatten().any(|(given, _)| bare_name(given) == bare_name(name))
        };
        let left =
            self.hash.iter().filter(|(name, text)| !is_given(name) && self.matters(name, text));
        let left: Vec<_> = left.map(|(name, _)| bare_name(name)).collect();
        if !left.is_empty() {
            return Err(format!(
                "CONFIG_DB has an invalid row here, which the tree does not show; to overwrite it, give its other fields too: {}",
                left.join(", ")
            ));
        }
        Ok(with_fields(self.hash.clone(), is.into_iter().flatten(), is.is_some()))
    }

    /// What one field is in the tree, however it is spelled.
    fn meaning(&self, name: &str, text: &str) -> Result<Data, RowError> {
        let field = Fields::from([(name.to_owned(), text.to_owned())]);
        Ok(self.tables.read_row(self.row, &field)?.1)
    }

    /// Whether a field has a bearing on the tree's row.
    fn matters(&self, name: &str, text: &str) -> bool {
        match self.meaning(name, text) {
            Ok(data) => data.as_branch().is_none_or(|content| !content.is_empty()),
            Err(error) => !matches!(*error.cause, RowCause::UnknownField(_)),
        }
    }
}

/// `hash` with `fields`, and with `NULL` just if the row `exists` and has nothing else.
fn with_fields<'a>(
    mut hash: Fields,
    fields: impl Iterator<Item = (&'a String, &'a String)>,
    exists: bool,
) -> Fields {
    for (name, text) in fields {
        hash.retain(|stored, _| bare_name(stored) != bare_name(name));
        hash.insert(name.clone(), text.clone());
    }
    hash.remove(NULL);
    if exists { or_null(hash) } else { hash }
}
