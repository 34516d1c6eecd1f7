//! Data files that have the shape of a `config_db.json`, in whole or in part.

use std::sync::Arc;

use gnmid_codec::data_file::{self, ContentError, Section};
use gnmid_codec::{Document, Location};
use gnmid_schema::{Path, Schema, Suggestion};
use gnmid_store::{Branch, EditError, Transaction};

use super::{ConfigDb, Fields, KEPT_TABLES, RowId, TableFile};

/// A data file that may hold ConfigDB's tables.
pub type DataFile = data_file::DataFile<TableSection>;

/// The tables in a data file.
pub struct TableSection {
    db: ConfigDb,
    /// What the file says.
    pub tables: TableFile,
}

impl TableSection {
    /// All the rows, with or without a model, as the file spells them.
    pub fn rows(&self) -> impl Iterator<Item = (RowId, Fields)> {
        let modelled = self.tables.rows().iter().map(|row| (&row.id, &row.fields));
        modelled.chain(self.tables.unmodelled_rows()).map(|(id, row)| (id.clone(), row.clone()))
    }
}

impl Section for TableSection {
    fn read(
        schema: &Arc<Schema>,
        file: &std::path::Path,
        document: &Document,
    ) -> Result<(Option<Self>, Branch), ContentError> {
        let db = ConfigDb::new(schema.clone());
        let tables = TableFile::read(&db, document);
        let tables = tables.map_err(|error| ContentError(error.line, error.to_string()))?;
        let Some(tables) = tables else { return Ok((None, document.decode(schema)?)) };
        let mut rest = Branch::default();
        if tables.is_nested() {
            rest = document.decode_without(schema, KEPT_TABLES)?;
        }
        for name in tables.unmodelled_tables().keys() {
            let rows = tables.unmodelled_rows().keys().filter(|row| row.table == *name).count();
            let known = db.tables().iter().filter(|table| table.is_in_config_db());
            tracing::warn!(
                "{}: table {name} has no model in CONFIG_DB, so its rows ({rows}) are kept unchecked, outside the tree{}",
                file.display(),
                Suggestion::among(name, known.map(|table| &*table.name)),
            );
        }
        Ok((Some(Self { db, tables }), rest))
    }

    fn write(&self, transaction: &mut Transaction) -> Result<(), EditError> {
        self.tables.write(transaction)
    }

    fn locate(&self, document: &Document, path: &Path) -> Option<Location> {
        self.tables.locate(&self.db, document, path)
    }
}
