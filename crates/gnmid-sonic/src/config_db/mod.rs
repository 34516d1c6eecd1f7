//! SONiC's ConfigDB: tables of rows of string fields, mapped to the tree by the schema.
//!
//! A table is a container directly below the top-level container of a `sonic-*` module. Each
//! entry of a list in it is a row, and so is each container in it.

mod data_file;
mod error;
mod lint;
mod read;
pub(crate) mod row;
mod table;
mod write;

use std::collections::HashMap;
use std::sync::Arc;

pub use data_file::{DataFile, FileRow, KEPT_TABLES, TableSection};
pub use error::{RowCause, RowError};
use gnmid_schema::{Dialect, Models, Node, NodeId, OperationLeaf, Path, Schema};
use gnmid_store::{DataType, Filter};
pub use lint::{Finding, lint};
pub use row::{Fields, RowId, fields_from_json, fields_to_json};
pub use table::{CONFIG_DB, Table};
pub(crate) use write::branch;

/// `models`, with SONiC's conventions in force where its modules mean more than their YANG says.
pub fn with_dialect(models: Models) -> Models {
    models.dialect(Dialect {
        modules: format!("{}*", table::MODULE_PREFIX),
        // SONiC also uses the prefix types for an address with its subnet.
        keeps_host_bits: true,
        // Its models were written for libyang, and some count on an absent leaf being 0.
        has_lax_xpath: true,
        operation_leaf: Some(OperationLeaf {
            container: "operation".to_owned(),
            name: "operation".to_owned(),
            values: ["NOP", "CREATE", "UPDATE", "DELETE"].map(str::to_owned),
            // Such a row is a container in its table's container, which is in its module's.
            row_depth: 3,
        }),
    })
}

/// The mapping between ConfigDB's rows and the trees of one schema.
#[derive(Debug)]
pub struct ConfigDb {
    schema: Arc<Schema>,
    /// The tables of every database, in the order of the schema.
    tables: Vec<Table>,
    /// The indices in `tables` of those in CONFIG_DB. Of namesakes, the first counts.
    by_name: HashMap<String, usize>,
    /// Shows configuration without its defaults.
    pub(crate) written: Filter,
}

impl ConfigDb {
    /// Finds the tables of `schema`.
    pub fn new(schema: Arc<Schema>) -> Self {
        let tables = Table::all(&schema);
        let configured = tables.iter().enumerate().filter(|(_, table)| table.is_in_config_db());
        let by_name = configured.rev().map(|(index, table)| (table.name.clone(), index)).collect();
        let written = Filter::of_type(&schema, DataType::Written);
        Self { schema, tables, by_name, written }
    }

    /// The schema.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// Every table of the models, in whichever database.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// Whether the models have this table in CONFIG_DB.
    pub fn has_table(&self, table: &str) -> bool {
        self.by_name.contains_key(table)
    }

    /// The container of a table in CONFIG_DB.
    pub fn table_path(&self, table: &str) -> Option<Path> {
        Some(Path::to_node(&self.schema, self.configured(table)?.node))
    }

    /// The list entry or container that stands for a row.
    ///
    /// Keys that differ only in spelling, such as `FC00::1` and `fc00::1`, may have one path.
    pub fn row_path(&self, row: &RowId) -> Result<Path, RowError> {
        Ok(self.find_row(row)?.1)
    }

    /// The row that `path` names or is inside, with its key in canonical form.
    pub fn row_of(&self, path: &Path) -> Option<RowId> {
        let [_, table, row, ..] = path.0.as_slice() else { return None };
        let table = self.configured_at(table.node)?;
        let key = table.shape(row.node)?.key_text(&self.schema, row.key.as_ref())?;
        Some(RowId { table: table.name.clone(), key })
    }

    /// The leaf that stands for a field of the row at `row`.
    pub(crate) fn field_path(&self, row: &Path, field: &str) -> Option<Path> {
        let name = row::bare_name(field);
        let leaf = field_leaves(&self.schema, row.node()).find(|leaf| leaf.name == name)?;
        Some(row.join(leaf.id, None))
    }

    fn configured(&self, name: &str) -> Option<&Table> {
        self.tables.get(*self.by_name.get(name)?)
    }

    fn configured_at(&self, node: NodeId) -> Option<&Table> {
        self.configured(&self.schema[node].name).filter(|table| table.node == node)
    }
}

/// The leaves and leaf-lists that are the fields of `row`.
fn field_leaves(schema: &Schema, row: NodeId) -> impl Iterator<Item = &Node> + Clone {
    schema
        .children(row)
        .iter()
        .filter(|node| node.config && node.leaf().is_some() && !node.is_key())
}
