//! A user's path rules, applied to rows. What has no place in the tree is hidden.

use gnmid_schema::{Path, Selector};
use gnmid_store::Scope;

use super::query::{Query, RowPart, Subject};
use crate::config_db::{ConfigDb, Fields, RowId};
use crate::tables::Database;

/// The fields of a row of CONFIG_DB that `scope` covers. `None` hides the row itself.
pub(super) fn visible(
    config_db: &ConfigDb,
    scope: &Scope,
    row: &RowId,
    mut fields: Fields,
) -> Option<Fields> {
    let Ok(path) = config_db.row_path(row) else {
        return scope.covers(&config_db.table_path(&row.table)?).then_some(fields);
    };
    if !scope.covers(&path) {
        let leaf = |field: &str| config_db.field_path(&path, field);
        fields.retain(|field, _| leaf(field).is_some_and(|leaf| scope.covers(&leaf)));
    }
    Some(fields).filter(|fields| !fields.is_empty())
}

/// Whether `scope` lets anything of `query` be read, whatever data there is.
pub(super) fn intersects(config_db: &ConfigDb, scope: &Scope, query: &Query) -> bool {
    let reaches = |path: Path| scope.intersects(&Selector::of_path(&path));
    let reaches_table = |table: &str| config_db.table_path(table).is_some_and(reaches);
    let reaches_part = |RowPart { row, field, .. }: &RowPart| {
        if field.is_none()
            && let Ok(path) = config_db.row_path(row)
        {
            return reaches(path);
        }
        let probe = Fields::from([(field.clone().unwrap_or_default(), String::new())]);
        visible(config_db, scope, row, probe).is_some()
    };
    query.database == Database::Config
        && match &query.subject {
            Subject::Database => config_db.tables().iter().any(|table| reaches_table(&table.name)),
            Subject::Table(table) => reaches_table(table),
            Subject::RowParts(parts) => parts.iter().any(reaches_part),
            Subject::Ports(_) => false,
        }
}
