//! Data files, which hold configuration, state or both: JSON, YAML or `set` lines.

mod commands;
mod deletes;
mod error;
mod format;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use commands::Commands;
pub use error::{ContentError, DataFileError};
use format::Format;
use gnmid_schema::{ErrorPath, Path, Schema, read_text};
use gnmid_store::{Branch, Data, EditError, StateSource, Transaction, Tree};

use crate::{Document, Location};

/// A part of a JSON or YAML file that is not in YANG's shape, and has a reader of its own.
pub trait Section: Sized {
    /// Reads the document in `file`: its section if it has one, and the rest as YANG data.
    fn read(
        schema: &Arc<Schema>,
        file: &std::path::Path,
        document: &Document,
    ) -> Result<(Option<Self>, Branch), ContentError>;

    /// Adds its configuration to a transaction.
    fn write(&self, transaction: &mut Transaction) -> Result<(), EditError>;

    /// Where it has `path`, or else the nearest ancestor of that.
    fn locate(&self, document: &Document, path: &Path) -> Option<Location>;
}

/// What one file holds. Its types are checked, but not its constraints.
pub struct DataFile<S> {
    file: PathBuf,
    schema: Arc<Schema>,
    content: Content<S>,
}

enum Content<S> {
    Document { text: Document, config: Data, state: Data, section: Option<S> },
    Commands(Commands),
}

impl<S: Section> Content<S> {
    fn read(schema: &Arc<Schema>, file: &std::path::Path) -> Result<Self, ContentError> {
        let text =
            read_text(file).map_err(|error| ContentError(error.line(), error.to_string()))?;
        let text = match Format::detect(file, &text)? {
            Format::Json => Document::json(text),
            Format::Yaml => Document::yaml(&text)?,
            Format::Commands => return Commands::parse(schema, &text).map(Self::Commands),
        };
        let (section, data) = S::read(schema, file, &text)?;
        let (config, state) = data.split(schema);
        let (config, state) = (Data::Branch(config), Data::Branch(state));
        Ok(Self::Document { text, config, state, section })
    }
}

impl<S: Section> DataFile<S> {
    /// Reads a file, and tells its format from its content and its name.
    pub fn read(schema: &Arc<Schema>, file: &std::path::Path) -> Result<Self, DataFileError> {
        let content = Content::read(schema, file).map_err(|error| error.in_file(file))?;
        Ok(Self { file: file.to_owned(), schema: schema.clone(), content })
    }

    /// Its part that is not in YANG's shape.
    pub fn section(&self) -> Option<&S> {
        match &self.content {
            Content::Document { section, .. } => section.as_ref(),
            Content::Commands(_) => None,
        }
    }

    /// Adds its configuration to a transaction.
    pub fn write_config(&self, transaction: &mut Transaction) -> Result<(), DataFileError> {
        match &self.content {
            Content::Document { config, section, .. } => {
                let error = |error| self.edit_error(error);
                transaction.update(&Path::default(), config.clone()).map_err(error)?;
                if let Some(section) = section {
                    section.write(transaction).map_err(error)?;
                }
                Ok(())
            }
            Content::Commands(commands) => {
                commands.write_config(transaction).map_err(|error| error.in_file(&self.file))
            }
        }
    }

    /// Lays its state over `tree`, as a client would.
    pub fn write_state(&self, tree: &mut Tree) -> Result<(), EditError> {
        match &self.content {
            Content::Document { state, .. } => {
                tree.update_state(&Path::default(), state.clone(), StateSource::Client)
            }
            Content::Commands(commands) => commands.write_state(tree),
        }
    }

    /// A copy of `tree` with its state.
    pub fn with_state(&self, tree: &Tree) -> Result<Tree, DataFileError> {
        let mut tree = tree.clone();
        self.write_state(&mut tree).map_err(|error| self.edit_error(error))?;
        Ok(tree)
    }

    /// Where it comes nearest to the path of an error.
    pub fn locate(&self, path: &ErrorPath) -> Option<Location> {
        let path = path.path()?;
        match &self.content {
            Content::Document { text, section, .. } => {
                let in_section = section.as_ref().and_then(|section| section.locate(text, path));
                text.locate(&self.schema, path).max(in_section)
            }
            Content::Commands(commands) => commands.locate(path),
        }
    }

    /// An error in this file, on the line that is nearest to `path` if that is given.
    pub fn error(&self, path: Option<&ErrorPath>, cause: impl Display) -> DataFileError {
        let line = path.and_then(|path| self.locate(path)).map(|location| location.line);
        ContentError(line, cause.to_string()).in_file(&self.file)
    }

    /// The error for an edit that was refused.
    pub fn edit_error(&self, error: EditError) -> DataFileError {
        self.error(Some(error.path()), &error)
    }

    /// Logs a warning about this file.
    pub fn warn(&self, message: &str) {
        tracing::warn!("{}: {message}", self.file.display());
    }
}
