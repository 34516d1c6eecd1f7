//! Data files, which hold configuration, state or both.

mod convert;
mod format;
mod script;
mod translate;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use convert::Conversion;
use format::Format;
use gnmid_codec::{DecodeError, Document, Location, Problem};
use gnmid_schema::{ErrorPath, Path, Schema, Suggestion, decode_text};
use gnmid_store::{Branch, Data, EditError, StateSource, Transaction, Tree};
use gnmid_views::config_db::{ConfigDb, Fields, FileError, KEPT_TABLES, RowId, TableFile};
use script::Script;
pub(crate) use translate::Translation;

use crate::Error;

/// What one file holds.
pub(crate) struct DataFile {
    file: PathBuf,
    content: Content,
}

enum Content {
    Document { text: Document, config: Branch, state: Branch, tables: Option<Box<Tables>> },
    Script(Script),
}

/// The part of a document that has the shape of SONiC's `config_db.json`.
struct Tables {
    db: ConfigDb,
    file: TableFile,
}

/// What is wrong in a file, and on which line.
struct Fault(Option<usize>, String);

impl Fault {
    fn in_file(self, file: &std::path::Path) -> Error {
        Error::File { file: file.to_owned(), line: self.0, cause: self.1 }
    }
}

impl From<DecodeError> for Fault {
    fn from(error: DecodeError) -> Self {
        match *error.problem {
            Problem::Json(_) | Problem::Yaml(_) => Self(error.line, error.problem.to_string()),
            _ => Self(error.line, error.to_string()),
        }
    }
}

impl From<FileError> for Fault {
    fn from(error: FileError) -> Self {
        Self(error.line, error.to_string())
    }
}

impl Content {
    fn read(schema: &Arc<Schema>, file: &std::path::Path) -> Result<Self, Fault> {
        let bytes = std::fs::read(file).map_err(|error| Fault(None, error.to_string()))?;
        let text =
            decode_text(&bytes).map_err(|error| Fault(Some(error.line), error.to_string()))?;
        let text = match Format::detect(file, &text)? {
            Format::Json => Document::json(text),
            Format::Yaml => Document::yaml(&text)?,
            Format::Script => return Script::parse(schema, &text).map(Self::Script),
        };
        let db = ConfigDb::new(schema.clone());
        let tables = TableFile::read(&db, &text)?;
        let data = match &tables {
            None => text.decode(schema)?,
            Some(tables) if tables.is_nested() => text.decode_without(schema, KEPT_TABLES)?,
            Some(_) => Branch::default(),
        };
        let (config, state) = data.split(schema);
        let tables = tables.map(|file| Box::new(Tables { db, file }));
        Ok(Self::Document { text, config, state, tables })
    }
}

impl DataFile {
    pub(crate) fn read(schema: &Arc<Schema>, file: &std::path::Path) -> Result<Self, Error> {
        let content = Content::read(schema, file).map_err(|fault| fault.in_file(file))?;
        let file = Self { file: file.to_owned(), content };
        file.report_unmodelled();
        Ok(file)
    }

    fn tables(&self) -> Option<&TableFile> {
        match &self.content {
            Content::Document { tables, .. } => Some(&tables.as_ref()?.file),
            Content::Script(_) => None,
        }
    }

    /// Its rows of ConfigDB tables that have no model, and so no place in the tree.
    pub(crate) fn unmodelled_rows(&self) -> impl Iterator<Item = (&RowId, &Fields)> {
        self.tables().into_iter().flat_map(TableFile::unmodelled_rows)
    }

    /// All its rows of ConfigDB tables, as it spells them.
    pub(crate) fn table_rows(&self) -> impl Iterator<Item = (RowId, Fields)> {
        let modelled = self.tables().into_iter().flat_map(TableFile::rows);
        let rows = modelled.map(|row| (&row.id, &row.fields)).chain(self.unmodelled_rows());
        rows.map(|(id, fields)| (id.clone(), fields.clone()))
    }

    fn report_unmodelled(&self) {
        let Content::Document { tables: Some(tables), .. } = &self.content else { return };
        for name in tables.file.unmodelled_tables().keys() {
            let rows = self.unmodelled_rows().filter(|(row, _)| row.table == *name).count();
            let known = tables.db.tables().iter().filter(|table| table.is_in_config_db());
            tracing::warn!(
                "{}: table {name} has no model in CONFIG_DB, so its rows ({rows}) are kept unchecked, outside the tree{}",
                self.file.display(),
                Suggestion::among(name, known.map(|table| &*table.name)),
            );
        }
    }

    fn write_config(&self, schema: &Schema, transaction: &mut Transaction) -> Result<(), Error> {
        match &self.content {
            Content::Document { config, .. } => transaction
                .update(&Path::default(), Data::Branch(config.clone()))
                .and_then(|()| self.tables().map_or(Ok(()), |tables| tables.write(transaction)))
                .map_err(|error| self.error(schema, &error)),
            Content::Script(script) => {
                script.write_config(transaction).map_err(|fault| fault.in_file(&self.file))
            }
        }
    }

    /// Lays its state over `tree`, as a client would.
    pub(crate) fn write_state(&self, tree: &mut Tree) -> Result<(), EditError> {
        let mut write = |path: &Path, data| tree.update_state(path, data, StateSource::Client);
        match &self.content {
            Content::Document { state, .. } => write(&Path::default(), Data::Branch(state.clone())),
            Content::Script(script) => {
                script.state().try_for_each(|(path, data)| write(path, data.clone()))
            }
        }
    }

    /// The place in it that is nearest to the path of an error.
    fn locate(&self, schema: &Schema, path: &ErrorPath) -> Option<Location> {
        let path = path.path()?;
        match &self.content {
            Content::Document { text, tables, .. } => {
                let in_tables =
                    tables.as_ref().and_then(|own| own.file.locate(&own.db, text, path));
                text.locate(schema, path).max(in_tables)
            }
            Content::Script(script) => script.locate(path),
        }
    }

    pub(crate) fn error(&self, schema: &Schema, error: &EditError) -> Error {
        self.error_at(schema, error.path(), error)
    }

    fn error_at(&self, schema: &Schema, path: &ErrorPath, error: &dyn std::error::Error) -> Error {
        let line = self.locate(schema, path).map(|location| location.line);
        Fault(line, error.to_string()).in_file(&self.file)
    }
}

/// `tree` with the configuration of all the files, which need only be valid together.
pub(crate) fn configure(tree: &Tree, files: &[DataFile]) -> Result<Tree, Error> {
    let schema = tree.schema();
    let mut transaction = tree.transaction();
    files.iter().try_for_each(|file| file.write_config(schema, &mut transaction))?;
    transaction.finish().map_err(|error| {
        // Of equals this takes the last, whose value is the one that counts.
        let nearest =
            files.iter().max_by_key(|file| file.locate(schema, error.path()).map(|at| at.depth));
        nearest.map_or_else(
            || Error::Configuration(error.to_string()),
            |file| file.error(schema, &error),
        )
    })
}

/// Whether a plain datastore, which starts as `empty`, could load `file`.
pub(crate) fn validate(empty: &Tree, file: &std::path::Path) -> Result<(), Error> {
    let file = DataFile::read(empty.schema(), file)?;
    let mut tree = configure(empty, std::slice::from_ref(&file))?;
    file.write_state(&mut tree).map_err(|error| file.error(empty.schema(), &error))
}
