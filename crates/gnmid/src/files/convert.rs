//! A data file in another shape: YANG's, or that of SONiC's `config_db.json`.

use std::collections::BTreeSet;
use std::sync::Arc;

use gnmid_codec::{JsonStyle, to_json};
use gnmid_schema::Schema;
use gnmid_store::{DataType, Filter, Tree};
use gnmid_views::config_db::{ConfigDb, FileRow, KEPT_TABLES, TableFile, fields_to_json};
use serde_json::{Map, Value as Json};

use super::{DataFile, Fault};
use crate::Error;

/// A file's data with its types checked, but neither validated nor given defaults.
pub(crate) struct Conversion {
    file: DataFile,
    db: ConfigDb,
    tree: Tree,
}

impl Conversion {
    pub(crate) fn read(schema: Arc<Schema>, file: &std::path::Path) -> Result<Self, Error> {
        let db = ConfigDb::new(schema.clone());
        if db.tables().is_empty() {
            let cause = "the models have no ConfigDB table; pass SONiC's with --yang";
            return Err(Error::Models(cause.to_owned()));
        }
        let file = DataFile::read(&schema, file)?;
        let mut transaction = Tree::new(schema.clone()).transaction();
        file.write_config(&schema, &mut transaction)?;
        let tree =
            transaction.preview().and_then(|mut tree| file.write_state(&mut tree).map(|()| tree));
        let conversion =
            Self { tree: tree.map_err(|error| file.error(&schema, &error))?, file, db };
        let rows = conversion.file.tables().into_iter().flat_map(TableFile::rows);
        rows.for_each(|row| conversion.report_respelling(row));
        Ok(conversion)
    }

    /// RFC 7951 JSON.
    pub(crate) fn to_yang(&self) -> Result<Json, Error> {
        let json = serde_json::from_slice(&to_json(self.tree.view(), JsonStyle::Ietf));
        let mut root: Map<_, _> = json.map_err(|error| self.error(&error))?;
        let kept = self.unmodelled_tables();
        if !kept.is_empty() {
            root.insert(KEPT_TABLES.to_owned(), kept.into());
        }
        Ok(root.into())
    }

    pub(crate) fn to_config_db(&self) -> Result<Json, Error> {
        let schema = self.db.schema();
        let empty = Tree::new(schema.clone());
        self.db.check_writable(&empty, &self.tree).map_err(|error| self.error(&error))?;
        for path in self.db.outside_tables(&self.tree) {
            self.warn(&format!(
                "{} is in no table of CONFIG_DB, and is left out",
                path.text(schema)
            ));
        }
        let state = Filter::of_type(schema, DataType::State);
        if self.tree.view().filtered(Some(&state)).has_content() {
            self.warn("state is not in CONFIG_DB, and is left out");
        }
        let mut tables = self.unmodelled_tables();
        for (row, fields) in self.db.rows(&self.tree) {
            if let Json::Object(rows) = tables.entry(row.table).or_insert_with(|| Map::new().into())
            {
                rows.insert(row.key, fields_to_json(&fields));
            }
        }
        Ok(tables.into())
    }

    fn unmodelled_tables(&self) -> Map<String, Json> {
        self.file.tables().map(TableFile::unmodelled_tables).cloned().unwrap_or_default()
    }

    /// Says where the tree holds a row otherwise than the file spells it.
    fn report_respelling(&self, FileRow { id, fields, path, .. }: &FileRow) {
        if let Some(canonical) = self.db.row_of(path).filter(|canonical| canonical != id) {
            self.warn(&format!("{id} becomes {canonical}"));
        }
        let Some(held) = self.db.row(&self.tree, id) else {
            return self.warn(&format!("{id} has no fields, so the tree cannot hold it"));
        };
        let (before, after) = (fields_to_json(fields), fields_to_json(&held));
        let names = [&before, &after].into_iter().filter_map(Json::as_object).flat_map(Map::keys);
        for name in names.collect::<BTreeSet<_>>() {
            let shown = |row: &Json| row.get(name).map_or("nothing".to_owned(), Json::to_string);
            let (before, after) = (shown(&before), shown(&after));
            if before != after {
                self.warn(&format!("{id}: field {name}: {before} becomes {after}"));
            }
        }
    }

    fn warn(&self, message: &str) {
        tracing::warn!("{}: {message}", self.file.file.display());
    }

    fn error(&self, cause: &dyn std::error::Error) -> Error {
        Fault(None, cause.to_string()).in_file(&self.file.file)
    }
}
