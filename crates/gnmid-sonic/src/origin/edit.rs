//! A Set under origin `sonic-db`, as edits of the tree.

use std::sync::Arc;

use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_device::{CustomEdit, Edit};
use gnmid_schema::{ErrorInfo, ErrorPath, Path, Selector, Violation};
use gnmid_server::source::Operation;
use gnmid_server::{CallError, CallResult};
use gnmid_store::{Branch, Data, EditError, Transaction};
use serde_json::{Map, Value as Json};

use super::query::{Query, RowPart, Subject};
use crate::config_db::row::scalar_text;
use crate::config_db::{ConfigDb, Fields, RowError, RowId, fields_from_json};

pub(super) fn edits(
    config_db: &Arc<ConfigDb>,
    query: &Query,
    operation: Operation<'_>,
) -> CallResult<Vec<Edit>> {
    let mut rows = RowEdits { query, config_db, edits: Vec::new() };
    let (clears, value) = match operation {
        Operation::Delete => (true, None),
        Operation::Replace(value) => (true, Some(rows.json(value)?)),
        Operation::Update(value) => (false, Some(rows.json(value)?)),
    };
    match &query.subject {
        Subject::Database => rows.database(clears, value)?,
        Subject::Table(table) => rows.table(table, clears, value)?,
        Subject::RowParts(parts) => {
            parts.first().map_or(Ok(()), |part| rows.part(part, clears, value))?
        }
        Subject::Ports(_) => return Err(rows.malformed("counters are read-only")),
    }
    Ok(rows.edits)
}

struct RowEdits<'a> {
    query: &'a Query,
    config_db: &'a Arc<ConfigDb>,
    edits: Vec<Edit>,
}

impl RowEdits<'_> {
    fn database(&mut self, clears: bool, value: Option<Json>) -> CallResult<()> {
        if clears {
            let tables = self.config_db.tables().iter();
            let paths = tables.filter_map(|table| self.config_db.table_path(&table.name));
            let selectors: Vec<_> = paths.map(|path| Selector::of_path(&path)).collect();
            self.edits.push(Edit::Delete(Selector::union(&selectors)));
        }
        let mut tables = self.members(value, "tables")?.into_iter();
        tables.try_for_each(|(table, rows)| self.table(&table, false, Some(rows)))
    }

    fn table(&mut self, table: &str, clears: bool, value: Option<Json>) -> CallResult<()> {
        let path = self.table_path(table)?;
        if clears {
            self.clear(&path);
        }
        let mut rows = self.members(value, "rows")?.into_iter();
        rows.try_for_each(|(key, fields)| self.row(&RowId::new(table, key), &fields))
    }

    fn part(&mut self, part: &RowPart, clears: bool, value: Option<Json>) -> CallResult<()> {
        let row = &part.row;
        self.table_path(&row.table)?;
        let path = self.config_db.row_path(row)?;
        match (&part.field, part.index, value) {
            (None, _, value) => {
                if clears && value.is_some() {
                    let (origin, empty) = (self.config_db.schema().whole(), Branch::default());
                    self.edits.push(Edit::Replace(origin, path, Data::Branch(empty)));
                } else if clears {
                    self.clear(&path);
                }
                if let Some(fields) = value {
                    self.row(row, &fields)?;
                }
            }
            (Some(field), None, Some(value)) => {
                self.row(row, &Map::from_iter([(field.clone(), value)]).into())?;
            }
            (Some(field), None, None) => match self.config_db.field_path(&path, field) {
                Some(leaf) => self.clear(&leaf),
                None => self.rewrite(row, path, RowChange::Remove(field.clone())),
            },
            (Some(field), Some(index), value) => {
                let not_list = || self.malformed("the field is not a list");
                let leaf = self.config_db.field_path(&path, field).ok_or_else(not_list)?;
                let field = format!("{field}@");
                let new = value.map(|value| self.member(&value)).transpose()?;
                // This checks that it is a list, and the new member's type.
                let probe = Fields::from([(field.clone(), new.clone().unwrap_or_default())]);
                self.config_db.read_row(row, &probe)?;
                self.rewrite(row, leaf, RowChange::Member { field, index, removes: clears, new });
            }
        }
        Ok(())
    }

    /// Lays `entry` over a row.
    fn row(&mut self, row: &RowId, entry: &Json) -> CallResult<()> {
        let fields = fields_from_json(row, entry)?;
        let (path, data) = self.config_db.read_row(row, &fields)?;
        for (field, value) in entry.as_object().into_iter().flatten() {
            let Json::Array(members) = value else { continue };
            members.iter().try_for_each(|member| self.member(member).map(drop))?;
            if members.is_empty() {
                let no_list = || self.malformed(&format!("{row} has no list {field}"));
                let leaf = self.config_db.field_path(&path, field).ok_or_else(no_list)?;
                self.clear(&leaf);
            }
        }
        // A mapping table's list may be keyed by both sides, so merging would keep the old pair.
        let has_list = |row: &Branch| row.iter().any(|(_, child)| child.as_list().is_some());
        if data.as_branch().is_some_and(has_list) {
            self.rewrite(row, path, RowChange::Put(fields));
        } else {
            self.edits.push(Edit::Update(path, data));
        }
        Ok(())
    }

    fn clear(&mut self, path: &Path) {
        self.edits.push(Edit::Delete(Selector::of_path(path)));
    }

    fn rewrite(&mut self, row: &RowId, area: Path, change: RowChange) {
        let edit = RowEdit { config_db: self.config_db.clone(), row: row.clone(), area, change };
        self.edits.push(Edit::Custom(Arc::new(edit)));
    }

    fn table_path(&self, table: &str) -> CallResult<Path> {
        self.config_db.table_path(table).ok_or_else(|| {
            let cause = "no model has this table, so it cannot be validated and is not written";
            CallError::NotFound(format!("{table}: {cause}"))
        })
    }

    fn json(&self, value: Option<&TypedValue>) -> CallResult<Json> {
        Ok(match value.and_then(|value| value.value.as_ref()) {
            Some(Typed::JsonIetfVal(text) | Typed::JsonVal(text)) => {
                serde_json::from_slice(text)
                    .map_err(|error| self.malformed(&format!("the value is not JSON: {error}")))?
            }
            Some(Typed::StringVal(text) | Typed::AsciiVal(text)) => text.as_str().into(),
            Some(&Typed::UintVal(number)) => number.into(),
            Some(&Typed::IntVal(number)) => number.into(),
            Some(&Typed::BoolVal(flag)) => flag.into(),
            Some(Typed::LeaflistVal(list)) => {
                list.element.iter().map(|one| self.json(Some(one))).collect::<Result<_, _>>()?
            }
            _ => return Err(self.malformed("give the value as JSON, a string or a whole number")),
        })
    }

    fn members(&self, value: Option<Json>, of: &str) -> CallResult<Map<String, Json>> {
        match value {
            None => Ok(Map::new()),
            Some(Json::Object(members)) => Ok(members),
            Some(_) => Err(self.malformed(&format!("expected an object of {of}"))),
        }
    }

    /// The text of one member of a list.
    fn member(&self, value: &Json) -> CallResult<String> {
        let text = scalar_text(value).filter(|text| !text.contains(','));
        text.ok_or_else(|| self.malformed("a member of a list must be a string without a comma"))
    }

    fn malformed(&self, cause: &str) -> CallError {
        CallError::Malformed(format!("{}: {cause}", self.query.path))
    }
}

impl From<RowError> for CallError {
    fn from(error: RowError) -> Self {
        Self::Malformed(error.to_string())
    }
}

/// An edit that depends on what the row holds after the edits before it.
#[derive(Clone)]
struct RowEdit {
    config_db: Arc<ConfigDb>,
    row: RowId,
    /// What it reads and writes anew: the row, or one leaf-list of it.
    area: Path,
    change: RowChange,
}

#[derive(Clone)]
enum RowChange {
    Put(Fields),
    Remove(String),
    Member { field: String, index: usize, removes: bool, new: Option<String> },
}

impl CustomEdit for RowEdit {
    fn path(&self) -> &Path {
        &self.area
    }

    fn apply(&self, draft: &mut Transaction) -> Result<(), EditError> {
        let Self { config_db, row, area, change } = self.clone();
        let invalid = |cause: String| {
            let path = ErrorPath::new(config_db.schema(), &area);
            EditError::Invalid(Violation { path, cause, info: ErrorInfo::default() })
        };
        let mut fields = config_db.row(&draft.so_far(), &row).unwrap_or_default();
        match change {
            RowChange::Put(new) => fields.extend(new),
            RowChange::Remove(field) if fields.remove(&field).is_none() => return Ok(()),
            RowChange::Remove(_) => {}
            RowChange::Member { field, index, removes, new } => {
                if field.strip_suffix('@').is_some_and(|name| fields.contains_key(name)) {
                    let cause = "its row holds it as one string, with no index";
                    return Err(invalid(cause.to_owned()));
                }
                let held = fields.remove(&field);
                let mut members: Vec<_> = held.iter().flat_map(|held| held.split(',')).collect();
                match index.saturating_add(removes.into()) {
                    end if end <= members.len() => drop(members.splice(index..end, new.as_deref())),
                    _ if new.is_none() => return Ok(()),
                    _ => return Err(invalid(format!("index {index} is beyond the list's end"))),
                }
                fields =
                    (!members.is_empty()).then(|| (field, members.join(","))).into_iter().collect();
            }
        }
        let (path, data) =
            config_db.read_row(&row, &fields).map_err(|error| invalid(error.to_string()))?;
        if area == path {
            return draft.replace(&config_db.schema().whole(), &path, data);
        }
        draft.delete(&Selector::of_path(&area))?;
        draft.update(&path, data)
    }
}
