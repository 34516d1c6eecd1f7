//! The tables of a `config_db.json`.

use std::collections::{BTreeMap, HashMap, HashSet};

use gnmid_codec::{Document, Location, Part};
use gnmid_schema::{NodeId, Path};
use gnmid_store::{Data, EditError, Transaction};
use serde_json::{Map, Value as Json};

use super::{ConfigDb, Fields, RowCause, RowError, RowId, fields_from_json};

/// The top-level member under which a document in YANG's shape carries tables as they are.
pub const KEPT_TABLES: &str = "config-db:tables";

/// The tables in a document, read and checked against their types.
#[derive(Debug)]
pub struct TableFile {
    /// Whether they are below [`KEPT_TABLES`], rather than the whole document.
    is_nested: bool,
    rows: Vec<FileRow>,
    /// The place in `rows` of each path.
    by_path: HashMap<Path, usize>,
    unmodelled_tables: Map<String, Json>,
    unmodelled_rows: BTreeMap<RowId, Fields>,
}

/// A row of a table that has a model.
#[derive(Debug)]
pub struct FileRow {
    /// Its name, as the file spells it.
    pub id: RowId,
    /// Its fields, as the file spells them.
    pub fields: Fields,
    /// Its place in the tree.
    pub path: Path,
    data: Data,
}

/// What is wrong in a file of tables, and on which line.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct FileError {
    /// The line, from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: FileCause,
}

/// The cause of a [`FileError`].
#[derive(Debug, thiserror::Error)]
pub enum FileCause {
    /// A row does not fit.
    #[error(transparent)]
    Row(#[from] RowError),
    /// A table, or what should hold the tables, is no object.
    #[error("{0}: expected an object")]
    NotAnObject(String),
    /// Two members name one table.
    #[error("{0}: it is given twice")]
    Twice(String),
    /// A table without a model has JSON that cannot be carried along.
    #[error("{0}: {1}")]
    Json(String, serde_json::Error),
}

impl FileError {
    fn at(part: Part<'_>, cause: impl Into<FileCause>) -> Self {
        Self { line: part.line(), cause: cause.into() }
    }

    fn in_row(entry: Part<'_>, error: RowError) -> Self {
        let field = error.field.as_deref().and_then(|name| entry.member(name));
        Self::at(field.unwrap_or(entry), error)
    }
}

impl TableFile {
    /// The tables in `document`: all of it, or its member [`KEPT_TABLES`]. `None` if it has none.
    pub fn read(db: &ConfigDb, document: &Document) -> Result<Option<Self>, FileError> {
        let members = document.root().and_then(Part::members).unwrap_or_default();
        let mut nested = members.iter().filter(|(name, _)| name == KEPT_TABLES);
        let (is_nested, tables) = match (nested.next(), nested.next()) {
            (_, Some((name, part))) => {
                return Err(FileError::at(*part, FileCause::Twice(name.to_string())));
            }
            (Some((name, part)), None) => (true, object(name, *part)?),
            _ if are_tables(db, members.iter().map(|(name, _)| &**name)) => (false, members),
            _ => return Ok(None),
        };
        let mut file = Self {
            is_nested,
            rows: Vec::new(),
            by_path: HashMap::new(),
            unmodelled_tables: Map::new(),
            unmodelled_rows: BTreeMap::new(),
        };
        let mut names = HashSet::new();
        for (name, table) in &tables {
            if !names.insert(name) {
                return Err(FileError::at(*table, FileCause::Twice(name.to_string())));
            }
            file.add_table(db, name, *table)?;
        }
        Ok(Some(file))
    }

    /// Whether the document also has data in YANG's shape, beside [`KEPT_TABLES`].
    pub fn is_nested(&self) -> bool {
        self.is_nested
    }

    /// The rows that have a model, in the order of the file.
    pub fn rows(&self) -> &[FileRow] {
        &self.rows
    }

    /// The tables that have no model, as the file has them.
    pub fn unmodelled_tables(&self) -> &Map<String, Json> {
        &self.unmodelled_tables
    }

    /// The rows of those tables.
    pub fn unmodelled_rows(&self) -> &BTreeMap<RowId, Fields> {
        &self.unmodelled_rows
    }

    /// Lays the rows over the configuration, field by field.
    pub fn write(&self, transaction: &mut Transaction) -> Result<(), EditError> {
        self.rows.iter().try_for_each(|row| transaction.update(&row.path, row.data.clone()))
    }

    /// Where `document`, which it was read from, has `path` or else the nearest ancestor of that.
    pub fn locate(&self, db: &ConfigDb, document: &Document, path: &Path) -> Option<Location> {
        let root = document.root()?;
        let tables = if self.is_nested { root.member(KEPT_TABLES)? } else { root };
        let at = |depth, part: Part<'_>| Some(Location { depth, line: part.line()? });
        let table = tables.member(&db.configured_at(path.0.get(1)?.node)?.name)?;
        let row = path.0.get(..3).and_then(|steps| self.by_path.get(&Path(steps.to_vec())));
        let Some(entry) = row.and_then(|&row| table.member(&self.rows.get(row)?.id.key)) else {
            return at(2, table);
        };
        let field = path.0.get(3).and_then(|step| match &step.key {
            Some(pair) => entry.member(&pair.values().first()?.plain()),
            None => entry.member(&db.schema[step.node].name),
        });
        field.map_or_else(|| at(3, entry), |field| at(path.0.len(), field))
    }

    fn add_table(&mut self, db: &ConfigDb, name: &str, table: Part<'_>) -> Result<(), FileError> {
        for (key, entry) in object(name, table)? {
            let id = RowId::new(name, key);
            let added = fields(&id, entry).and_then(|fields| self.add_row(db, id, fields));
            added.map_err(|error| FileError::in_row(entry, error))?;
        }
        if !db.has_table(name) {
            let json = serde_json::from_str(table.text())
                .map_err(|error| FileError::at(table, FileCause::Json(name.to_owned(), error)))?;
            self.unmodelled_tables.insert(name.to_owned(), json);
        }
        Ok(())
    }

    fn add_row(&mut self, db: &ConfigDb, id: RowId, fields: Fields) -> Result<(), RowError> {
        if !db.has_table(&id.table) {
            let earlier = self.unmodelled_rows.insert(id.clone(), fields);
            return earlier.map_or(Ok(()), |_| Err(RowError::of_row(&id, RowCause::Twice)));
        }
        let (path, data) = db.read_row(&id, &fields)?;
        let earlier = self.by_path.insert(path.clone(), self.rows.len());
        match earlier.and_then(|earlier| self.rows.get(earlier)) {
            Some(earlier) if earlier.id == id => Err(RowError::of_row(&id, RowCause::Twice)),
            Some(earlier) => Err(RowError::of_row(&id, RowCause::SameKey(earlier.id.clone()))),
            None => {
                self.rows.push(FileRow { id, fields, path, data });
                Ok(())
            }
        }
    }
}

/// Whether these top-level members are tables. A slip in a node's name must not pass for one.
fn are_tables<'a>(db: &ConfigDb, mut names: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_node = |name| db.schema.child(NodeId::ROOT, name).is_some();
    let is_table = |name: &str| db.has_table(name) || !name.contains(char::is_lowercase);
    !db.tables.is_empty() && !names.clone().any(is_node) && names.any(is_table)
}

type Members<'a> = Vec<(std::borrow::Cow<'a, str>, Part<'a>)>;

fn object<'a>(name: &str, part: Part<'a>) -> Result<Members<'a>, FileError> {
    part.members().ok_or_else(|| FileError::at(part, FileCause::NotAnObject(name.to_owned())))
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
