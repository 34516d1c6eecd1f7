//! Logging, once, what of CONFIG_DB is not served.
//!
//! Any value may be a secret, so none is quoted. Nor is a key that the audit trail would hide.

use std::collections::{HashMap, HashSet};

use gnmid_schema::{NodeId, Schema, may_name_secret};
use gnmid_store::BrokenConstraint;

use super::served_rows::row_id;
use crate::config_db::{ConfigDb, RowCause, RowError, RowId};

pub(super) struct Report {
    keyed_by_secrets: HashSet<String>,
    /// The last reason given for each key that is set aside.
    reasons: HashMap<String, String>,
    /// Tables, and fields of tables.
    unmodelled: HashSet<(String, Option<String>)>,
}

impl Report {
    pub(super) fn new(tables: &ConfigDb) -> Self {
        let schema = tables.schema();
        let has_secret_keys = |table: NodeId| {
            let keys = schema.children(table).iter().flat_map(|list| list.keys());
            keys.map(|&key| &schema[key]).any(|key| may_name_secret(&key.name))
        };
        let secret = tables.tables().iter().filter(|table| has_secret_keys(table.node));
        Self {
            keyed_by_secrets: secret.map(|table| table.name.clone()).collect(),
            reasons: HashMap::new(),
            unmodelled: HashSet::new(),
        }
    }

    pub(super) fn name(&self, row: &RowId) -> String {
        let is_secret = may_name_secret(&row.table) || self.keyed_by_secrets.contains(&row.table);
        if is_secret { format!("{}|(hidden)", row.table) } else { row.to_string() }
    }

    // Text from Redis is logged in string fields, which every format escapes.
    pub(super) fn set_aside(&mut self, key: &str, reason: &str) {
        if self.reasons.get(key).is_none_or(|last| last != reason) {
            self.reasons.insert(key.to_owned(), reason.to_owned());
            let row = row_id(key).map(|row| self.name(&row));
            tracing::warn!(row, reason, "an invalid row of CONFIG_DB is left alone and not served");
        }
    }

    pub(super) fn served(&mut self, key: &str) {
        if self.reasons.remove(key).is_some() {
            let row = row_id(key).map(|row| self.name(&row));
            tracing::info!(row, "a row of CONFIG_DB is valid now, and served");
        }
    }

    pub(super) fn removed(&mut self, key: &str) {
        self.reasons.remove(key);
    }

    pub(super) fn unmodelled_table(&mut self, table: &str) {
        if self.unmodelled.insert((table.to_owned(), None)) {
            tracing::info!(table, "a table of CONFIG_DB has no model, and is left alone");
        }
    }

    pub(super) fn unmodelled_field(&mut self, error: &RowError) {
        if self.unmodelled.insert((error.row.table.clone(), error.field.clone())) {
            let (row, field) = (self.name(&error.row), error.field.as_deref());
            tracing::warn!(
                row,
                field,
                "a field has no model; its table's rows are served without it"
            );
        }
    }
}

/// Why a key or a field does not fit its model.
pub(super) fn type_error(error: &RowError) -> String {
    let cause = match &*error.cause {
        RowCause::BadKey { leaf, .. } => format!("the key's {leaf} does not fit its type"),
        RowCause::BadValue(_) | RowCause::Unwritable(_) => "the value does not fit its type".into(),
        other => other.to_string(),
    };
    error.field.as_ref().map_or_else(|| cause.clone(), |field| format!("{field}: {cause}"))
}

/// The constraint that a row breaks.
pub(super) fn broken_by_row(schema: &Schema, error: &BrokenConstraint) -> String {
    format!("{}: {}", schema[error.path.node()].name, error.rule)
}

/// The constraint elsewhere that a row would break.
pub(super) fn broken_elsewhere(schema: &Schema, errors: &[BrokenConstraint]) -> String {
    let first = errors.first().map(|error| {
        let names = error.path.0.iter().skip(1).map(|step| schema[step.node].name.as_str());
        format!("with it, {}: {}", names.collect::<Vec<_>>().join("/"), error.rule)
    });
    first.unwrap_or_default()
}
