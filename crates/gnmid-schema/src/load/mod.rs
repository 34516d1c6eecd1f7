//! From files to a schema.

mod built_in;
mod error_line;
mod link;
mod rewrite;
mod sources;
mod statement;

use std::path::PathBuf;

use built_in::BUILT_IN;
use sources::Source;
pub(crate) use sources::SourceSet;
pub use statement::Statement;

use crate::libyang::{self, Request};
use crate::{Dialect, Schema, Suggestion, decode_text};

type Result<T, E = LoadError> = std::result::Result<T, E>;

/// Which YANG modules to load, and from where.
#[derive(Clone, Debug, Default)]
pub struct Models {
    folders: Vec<PathBuf>,
    texts: Vec<(PathBuf, String)>,
    fallback_folder: Option<PathBuf>,
    modules: Vec<String>,
    features: Vec<(String, Vec<String>)>,
    dialect: Dialect,
}

/// What a YANG file says, before it is given a meaning.
#[derive(Debug)]
pub struct ParsedFile {
    /// The file.
    pub file: PathBuf,
    /// Its `module` or `submodule` statement.
    pub top: Statement,
}

/// Why models did not load.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// A folder or file could not be read.
    #[error("{}: {cause}", path.display())]
    Read {
        /// The folder or file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A folder holds no YANG.
    #[error("{}: no .yang files in this folder or below it", .0.display())]
    EmptyFolder(PathBuf),
    /// A module that was asked for is in none of the folders.
    #[error("module {0} is in none of the YANG folders{1}")]
    NoSuchModule(String, Suggestion),
    /// A file is not valid YANG, or needs one that is missing.
    #[error("{}:{line}: {cause}", file.display())]
    Invalid {
        /// The file.
        file: PathBuf,
        /// The line, from 1.
        line: usize,
        /// What is wrong there.
        cause: String,
    },
    /// The modules do not fit together, and no one line is the cause.
    #[error("{0}")]
    Inconsistent(String),
}

impl Models {
    /// Adds a folder, which is searched recursively, or a single file.
    pub fn folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.push(path.into());
        self
    }

    /// Adds a module or submodule that is in memory. `name` stands for its file in errors.
    pub fn text(mut self, name: impl Into<PathBuf>, yang: impl Into<String>) -> Self {
        self.texts.push((name.into(), yang.into()));
        self
    }

    /// Asks for a module, as `name` or `name@revision`. If none is asked for, all are loaded.
    pub fn module(mut self, name: impl Into<String>) -> Self {
        self.modules.push(name.into());
        self
    }

    /// Enables only these features of a module. Other modules have all theirs enabled.
    pub fn features(mut self, module: impl Into<String>, features: Vec<String>) -> Self {
        self.features.push((module.into(), features));
        self
    }

    /// Reads some of the modules in a dialect.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// The same folders, texts and dialect, with nothing asked for. Modules that those lack come
    /// from the files directly in `folder`, which may be missing, or else from the built-in profile.
    pub fn with_fallbacks(&self, folder: impl Into<PathBuf>) -> Self {
        let fallback_folder = Some(folder.into());
        Self { fallback_folder, modules: Vec::new(), features: Vec::new(), ..self.clone() }
    }

    /// Whether a folder was added.
    pub fn has_folders(&self) -> bool {
        !self.folders.is_empty()
    }

    /// Whether a module was asked for by name.
    pub fn has_modules(&self) -> bool {
        !self.modules.is_empty()
    }

    /// Reads and compiles the modules.
    pub fn load(&self) -> Result<Schema> {
        let source_set = SourceSet::new(self.sources()?);
        let wanted = source_set.choose(&self.modules)?;
        let used = source_set.with_dependencies(&wanted)?;
        let requests = self.requests(&wanted, &used)?;
        let mut schema = libyang::compile(&source_set, &requests)
            .map_err(|report| error_line::locate(&report, &used))?;
        // Linking reads the defaults, which may be prefixes.
        for module in &mut schema.modules {
            module.keeps_host_bits = self.dialect.keeps_host_bits && self.dialect.covers(module);
        }
        link::link(&mut schema)?;
        schema.operation_nodes = self.dialect.find_operation_nodes(&schema);
        Ok(schema)
    }

    /// The files of the modules that were asked for, and of their submodules.
    pub fn parsed_files(&self) -> Result<Vec<ParsedFile>> {
        let source_set = SourceSet::new(self.sources()?);
        let wanted = source_set.choose(&self.modules)?;
        let mut used = source_set.with_dependencies(&wanted)?;
        used.retain(|source| wanted.iter().any(|module| module.name == source.module()));
        let parsed =
            |source: &Source| ParsedFile { file: source.file.clone(), top: source.top.clone() };
        Ok(used.into_iter().map(parsed).collect())
    }

    fn sources(&self) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for folder in &self.folders {
            let found_before = sources.len();
            for entry in walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name() {
                let path = match entry {
                    Ok(entry) if entry.file_type().is_file() => entry.into_path(),
                    Err(error) if error.loop_ancestor().is_none() && is_needed(&error) => {
                        let path = error.path().unwrap_or(folder).to_owned();
                        let cause =
                            error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into());
                        return Err(LoadError::Read { path, cause });
                    }
                    _ => continue,
                };
                if is_yang_file(&path) {
                    sources.push(read_source(path)?);
                }
            }
            if sources.len() == found_before {
                return Err(LoadError::EmptyFolder(folder.clone()));
            }
        }
        sources.extend(self.texts.iter().map(|(name, text)| in_memory(name, text)));
        if let Some(folder) = &self.fallback_folder {
            let entries = walkdir::WalkDir::new(folder).max_depth(1).sort_by_file_name();
            let paths = entries.into_iter().flatten().map(walkdir::DirEntry::into_path);
            let files = paths.filter(|path| is_yang_file(path) && path.is_file());
            add_missing(&mut sources, files.map(read_source).collect::<Result<_, _>>()?);
            let built_in = BUILT_IN.iter().map(|(name, text)| in_memory(name, text));
            add_missing(&mut sources, built_in.collect());
        }
        Ok(sources)
    }

    fn requests(&self, wanted: &[&Source], used: &[&Source]) -> Result<Vec<Request>> {
        let features_of = |name: &str| {
            let lists = self.features.iter().filter(|(module, _)| module == name);
            lists.map(|(_, features)| features.clone()).reduce(|a, b| [a, b].concat())
        };
        if let Some((unknown, _)) =
            self.features.iter().find(|(module, _)| !used.iter().any(|used| used.name == *module))
        {
            let suggestion = Suggestion::among(unknown, used.iter().map(|used| &*used.name));
            return Err(LoadError::NoSuchModule(unknown.clone(), suggestion));
        }
        let mut requests: Vec<Request> = Vec::new();
        // An import's identities are refused as values unless its module is implemented.
        let implied = used.iter().filter(|source| {
            source.is_module
                && (source.defines_only_identities() || features_of(&source.name).is_some())
        });
        for source in wanted.iter().chain(implied) {
            if requests.iter().all(|request| request.name != source.name) {
                requests.push(Request {
                    name: source.name.clone(),
                    revision: source.revision.clone(),
                    features: features_of(&source.name),
                });
            }
        }
        Ok(requests)
    }
}

fn read_source(path: PathBuf) -> Result<Source> {
    match std::fs::read(&path) {
        Ok(bytes) => Ok(Source::new(path, decode_text(&bytes))),
        Err(cause) => Err(LoadError::Read { path, cause }),
    }
}

fn in_memory(name: impl Into<PathBuf>, text: &str) -> Source {
    Source::new(name.into(), decode_text(text.as_bytes()))
}

/// A module that is there already hides the fallbacks of its name, however new they are.
fn add_missing(sources: &mut Vec<Source>, mut fallbacks: Vec<Source>) {
    fallbacks.retain(|fallback| sources.iter().all(|source| source.name != fallback.name));
    sources.append(&mut fallbacks);
}

/// Hidden files are left out: editors and archivers leave theirs beside the real ones.
fn is_yang_file(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("yang"))
        && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// A dangling link to something other than YANG is no reason to stop.
fn is_needed(error: &walkdir::Error) -> bool {
    let is_dangling = error.io_error().is_some_and(|io| io.kind() == std::io::ErrorKind::NotFound);
    error.depth() == 0 || !is_dangling || error.path().is_some_and(is_yang_file)
}
