//! Data files that have the shape of a `config_db.json`, in whole or in part.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use gnmid_codec::data_file::{self, ContentError, Section};
use gnmid_codec::{Document, Location, Part};
use gnmid_schema::{NodeId, Path, Schema, Suggestion};
use gnmid_store::{Branch, Data, EditError, Transaction};
use serde_json::{Map, Value as Json};

use super::{ConfigDb, Fields, RowCause, RowError, RowId, fields_from_json};

/// The top-level member under which a document in YANG's shape carries tables as they are.
pub const KEPT_TABLES: &str = "config-db:tables";

/// A data file that may hold ConfigDB's tables.
pub type DataFile = data_file::DataFile<TableSection>;

/// The tables in a data file, read and checked against their types.
pub struct TableSection {
    db: ConfigDb,
    /// Whether they are below [`KEPT_TABLES`], rather than the whole document.
    is_nested: bool,
    /// The rows that have a model, in the order of the file.
    pub modelled_rows: Vec<FileRow>,
    /// The index in `modelled_rows` of each path.
    by_path: HashMap<Path, usize>,
    /// The tables that have no model, as the file has them.
    pub unmodelled_tables: Map<String, Json>,
    /// The rows of those tables.
    pub unmodelled_rows: BTreeMap<RowId, Fields>,
}

/// A row of a table that has a model.
pub struct FileRow {
    /// Its name, as the file spells it.
    pub id: RowId,
    /// Its fields, as the file spells them.
    pub fields: Fields,
    /// Its place in the tree.
    pub path: Path,
    data: Data,
}

impl Section for TableSection {
    /// The tables are all of `document`, or its member [`KEPT_TABLES`].
    fn read(
        schema: &Arc<Schema>,
        file: &std::path::Path,
        document: &Document,
    ) -> Result<(Option<Self>, Branch), ContentError> {
        let db = ConfigDb::new(schema.clone());
        let members = document.root().and_then(Part::members).unwrap_or_default();
        let mut nested = members.iter().filter(|(name, _)| name == KEPT_TABLES);
        let (is_nested, tables) = match (nested.next(), nested.next()) {
            (_, Some((name, part))) => return Err(error_at(*part, name, RowCause::Twice)),
            (Some((name, part)), None) => (true, object(name, *part)?),
            _ if are_tables(&db, &members) => (false, members),
            _ => return Ok((None, document.decode(schema)?)),
        };
        let mut section = Self {
            db,
            is_nested,
            modelled_rows: Vec::new(),
            by_path: HashMap::new(),
            unmodelled_tables: Map::new(),
            unmodelled_rows: BTreeMap::new(),
        };
        let mut names = HashSet::new();
        for (name, table) in &tables {
            if !names.insert(name) {
                return Err(error_at(*table, name, RowCause::Twice));
            }
            section.add_table(name, *table)?;
        }
        let mut rest = Branch::default();
        if is_nested {
            rest = document.decode_without(schema, KEPT_TABLES)?;
        }
        section.warn_of_unmodelled_tables(file);
        Ok((Some(section), rest))
    }

    /// Lays the rows over the configuration, field by field.
    fn write(&self, transaction: &mut Transaction) -> Result<(), EditError> {
        let mut rows = self.modelled_rows.iter();
        rows.try_for_each(|row| transaction.update(&row.path, row.data.clone()))
    }

    fn locate(&self, document: &Document, path: &Path) -> Option<Location> {
        let root = document.root()?;
        let tables = if self.is_nested { root.member(KEPT_TABLES)? } else { root };
        let at = |depth, part: Part<'_>| Some(Location { depth, line: part.line()? });
        let table = tables.member(&self.db.configured_at(path.0.get(1)?.node)?.name)?;
        let row = path.0.get(..3).and_then(|steps| self.by_path.get(&Path(steps.to_vec())));
        let Some(entry) = row.and_then(|&row| table.member(&self.modelled_rows[row].id.key)) else {
            return at(2, table);
        };
        let field = path.0.get(3).and_then(|step| match &step.key {
            Some(pair) => entry.member(&pair.values().first()?.plain()),
            None => entry.member(&self.db.schema[step.node].name),
        });
        field.map_or_else(|| at(3, entry), |field| at(path.0.len(), field))
    }
}

impl TableSection {
    /// All the rows, with or without a model, as the file spells them.
    pub fn rows(&self) -> impl Iterator<Item = (RowId, Fields)> {
        let modelled = self.modelled_rows.iter().map(|row| (&row.id, &row.fields));
        modelled.chain(&self.unmodelled_rows).map(|(id, row)| (id.clone(), row.clone()))
    }

    fn add_table(&mut self, name: &str, table: Part<'_>) -> Result<(), ContentError> {
        for (key, entry) in object(name, table)? {
            if let Err(error) = self.add_row(RowId::new(name, key), entry) {
                let field = error.field.as_deref().and_then(|name| entry.member(name));
                return Err(ContentError(field.unwrap_or(entry).line(), error.to_string()));
            }
        }
        if !self.db.has_table(name) {
            let json = serde_json::from_str(table.text());
            let json = json.map_err(|error| error_at(table, name, error))?;
            self.unmodelled_tables.insert(name.to_owned(), json);
        }
        Ok(())
    }

    fn add_row(&mut self, id: RowId, entry: Part<'_>) -> Result<(), RowError> {
        let fields = fields(&id, entry)?;
        if !self.db.has_table(&id.table) {
            let earlier = self.unmodelled_rows.insert(id.clone(), fields);
            return earlier.map_or(Ok(()), |_| Err(RowError::of_row(&id, RowCause::Twice)));
        }
        let (path, data) = self.db.read_row(&id, &fields)?;
        if let Some(earlier) = self.by_path.insert(path.clone(), self.modelled_rows.len()) {
            let earlier = self.modelled_rows[earlier].id.clone();
            let cause = if earlier == id { RowCause::Twice } else { RowCause::SameKey(earlier) };
            return Err(RowError::of_row(&id, cause));
        }
        self.modelled_rows.push(FileRow { id, fields, path, data });
        Ok(())
    }

    fn warn_of_unmodelled_tables(&self, file: &std::path::Path) {
        for name in self.unmodelled_tables.keys() {
            let rows = self.unmodelled_rows.keys().filter(|row| row.table == *name).count();
            let known = self.db.tables().iter().filter(|table| table.is_in_config_db());
            tracing::warn!(
                "{}: table {name} has no model in CONFIG_DB, so its rows ({rows}) are kept unchecked, outside the tree{}",
                file.display(),
                Suggestion::among(name, known.map(|table| &*table.name)),
            );
        }
    }
}

type Members<'a> = Vec<(Cow<'a, str>, Part<'a>)>;

/// Whether these top-level members are tables. A misspelt node's name must not pass for one.
fn are_tables(db: &ConfigDb, members: &Members<'_>) -> bool {
    let mut names = members.iter().map(|(name, _)| &**name);
    let is_node = |name| db.schema.child(NodeId::ROOT, name).is_some();
    let is_table = |name: &str| db.has_table(name) || !name.contains(char::is_lowercase);
    !db.tables.is_empty() && !names.clone().any(is_node) && names.any(is_table)
}

fn object<'a>(name: &str, part: Part<'a>) -> Result<Members<'a>, ContentError> {
    part.members().ok_or_else(|| error_at(part, name, "expected an object"))
}

fn error_at(part: Part<'_>, name: &str, cause: impl std::fmt::Display) -> ContentError {
    ContentError(part.line(), format!("{name}: {cause}"))
}

fn fields(row: &RowId, entry: Part<'_>) -> Result<Fields, RowError> {
    let Some(members) = entry.members() else { return fields_from_json(row, &Json::Null) };
    let mut object = Map::new();
    for (name, value) in members {
        let items = value.items().map(|items| items.into_iter().map(scalar).collect());
        if object.insert(name.to_string(), items.unwrap_or_else(|| scalar(value))).is_some() {
            return Err(RowError::of_field(row, &name, RowCause::Twice));
        }
    }
    fields_from_json(row, &Json::Object(object))
}

/// A number keeps the digits that were written, which a float would not.
fn scalar(part: Part<'_>) -> Json {
    match part.text() {
        number if number.starts_with(|c: char| c == '-' || c.is_ascii_digit()) => number.into(),
        other => serde_json::from_str(other).unwrap_or_default(),
    }
}
