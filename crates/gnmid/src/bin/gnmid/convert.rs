//! `gnmid convert`: a data file in YANG's shape, or in that of SONiC's `config_db.json`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use gnmid_codec::data_file::DataFileError;
use gnmid_codec::{JsonStyle, to_json};
use gnmid_sonic::config_db::{ConfigDb, DataFile, FileRow, KEPT_TABLES, fields_to_json};
use gnmid_store::{DataType, Filter, Tree};
use serde_json::{Map, Value as Json};

use crate::Error;
use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Convert {
    /// The shape to print
    #[arg(long, value_name = "SHAPE")]
    to: Shape,
    /// A config_db.json, or any other file that --load takes
    file: PathBuf,
    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Shape {
    /// The tree, as RFC 7951 JSON
    Yang,
    /// SONiC's config_db.json
    ConfigDb,
}

impl Convert {
    pub(crate) fn run(self) -> Result<(), Error> {
        crate::logs::warn_on_stderr();
        let schema = self.models.load()?;
        let db = ConfigDb::new(schema.clone());
        if db.tables().is_empty() {
            return Err("the models have no ConfigDB table; pass SONiC's with --yang".into());
        }
        let file = DataFile::read(&schema, &self.file)?;
        let mut transaction = Tree::new(schema).transaction();
        file.write_config(&mut transaction)?;
        let config = transaction.preview().map_err(|error| file.edit_error(error))?;
        let conversion = Conversion { tree: file.with_state(&config)?, file, db };
        let mut unmodelled = Map::new();
        if let Some(section) = conversion.file.section() {
            for row in &section.modelled_rows {
                conversion.report_respelling(row);
            }
            unmodelled.clone_from(&section.unmodelled_tables);
        }
        let json = match self.to {
            Shape::Yang => conversion.to_yang(unmodelled)?,
            Shape::ConfigDb => conversion.to_config_db(unmodelled)?,
        };
        print_json(&json)
    }
}

pub(crate) fn print_json(json: &Json) -> Result<(), Error> {
    let printed = crate::print(format!("{json:#}\n").as_bytes());
    Ok(printed.map_err(|cause| format!("cannot print the result: {cause}"))?)
}

/// A file's data with its types checked, but neither validated nor given defaults.
struct Conversion {
    file: DataFile,
    db: ConfigDb,
    tree: Tree,
}

impl Conversion {
    /// RFC 7951 JSON, with the tables that have no model beside it.
    fn to_yang(&self, unmodelled: Map<String, Json>) -> Result<Json, DataFileError> {
        let json = serde_json::from_slice(&to_json(self.tree.view(), JsonStyle::Ietf));
        let mut root: Map<_, _> = json.map_err(|error| self.file.error(None, error))?;
        if !unmodelled.is_empty() {
            root.insert(KEPT_TABLES.to_owned(), unmodelled.into());
        }
        Ok(root.into())
    }

    fn to_config_db(&self, unmodelled: Map<String, Json>) -> Result<Json, DataFileError> {
        let schema = self.db.schema();
        let empty = Tree::new(schema.clone());
        self.db.check_writable(&empty, &self.tree).map_err(|error| self.file.error(None, error))?;
        for path in self.db.outside_tables(&self.tree) {
            let path = path.text(schema);
            self.file.warn(&format!("{path} is in no table of CONFIG_DB, and is left out"));
        }
        let state = Filter::of_type(schema, DataType::State);
        if self.tree.view().filtered(Some(&state)).has_content() {
            self.file.warn("state is not in CONFIG_DB, and is left out");
        }
        let mut tables = unmodelled;
        for (row, fields) in self.db.rows(&self.tree) {
            let table = tables.entry(row.table).or_insert_with(|| Map::new().into());
            if let Json::Object(rows) = table {
                rows.insert(row.key, fields_to_json(&fields));
            }
        }
        Ok(tables.into())
    }

    /// Says where the tree holds a row otherwise than the file spells it.
    fn report_respelling(&self, FileRow { id, fields, path, .. }: &FileRow) {
        if let Some(canonical) = self.db.row_of(path).filter(|canonical| canonical != id) {
            self.file.warn(&format!("{id} becomes {canonical}"));
        }
        let Some(stored) = self.db.row(&self.tree, id) else {
            return self.file.warn(&format!("{id} has no fields, so the tree cannot hold it"));
        };
        let [before, after] = [fields, &stored].map(fields_to_json);
        let names = [&before, &after].into_iter().filter_map(Json::as_object).flat_map(Map::keys);
        for name in names.collect::<BTreeSet<_>>() {
            let shown = |row: &Json| row.get(name).map_or("nothing".to_owned(), Json::to_string);
            let [before, after] = [&before, &after].map(shown);
            if before != after {
                self.file.warn(&format!("{id}: field {name}: {before} becomes {after}"));
            }
        }
    }
}
