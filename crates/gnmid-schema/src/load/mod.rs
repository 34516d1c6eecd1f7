//! Choosing the YANG files to load, and reading them.

mod built_in;
mod folders;
mod quirks;
mod selection;
mod source;
mod sources;
mod statement;

use std::path::PathBuf;

use built_in::BUILT_IN;
pub(crate) use quirks::Quirks;
use selection::Selector;
pub(crate) use selection::{Selected, SelectedFile, Usage};
pub(crate) use source::Source;
use sources::SourceSet;
pub use statement::Statement;

use crate::finding::Findings;
use crate::{Dialect, Finding, ListedModule, Schema, Suggestion, compile};

/// Enough for the deepest nesting that is allowed, which a worker thread's own stack is not.
const STACK_BYTES: usize = 64 << 20;

type Result<T, E = LoadError> = std::result::Result<T, E>;

/// Which YANG modules to load, and from where.
#[derive(Clone, Debug, Default)]
pub struct Models {
    folders: Vec<PathBuf>,
    import_folders: Vec<PathBuf>,
    texts: Vec<(PathBuf, String)>,
    fallback_folder: Option<PathBuf>,
    modules: Vec<String>,
    skipped: Vec<String>,
    only_if_needed: Vec<String>,
    module_set: Option<Vec<ListedModule>>,
    features: Vec<(String, Vec<String>)>,
    pub(crate) is_lenient: bool,
    pub(crate) dialect: Dialect,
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
    /// A submodule was asked for.
    #[error("{name} is a submodule: ask for its module, {module}")]
    Submodule {
        /// The submodule.
        name: String,
        /// Its module.
        module: String,
    },
    /// A module lacks a feature that was chosen for it.
    #[error("feature {1:?} not found in module {0}{2}")]
    NoSuchFeature(String, String, Suggestion),
    /// The YANG has these errors, and the load is not lenient.
    #[error("{}", refusal(.0))]
    Faulty(Vec<Finding>),
    /// The system gave no thread to compile on.
    #[error("cannot compile the modules: {0}")]
    Thread(std::io::Error),
}

fn refusal(errors: &[Finding]) -> String {
    let lines: String = errors.iter().map(|error| format!("{error}\n")).collect();
    let count =
        if errors.len() == 1 { "1 fault".to_owned() } else { format!("{} faults", errors.len()) };
    format!(
        "{lines}the YANG has {count}; --lenient repairs or leaves out what is faulty, and loads the rest"
    )
}

impl Models {
    /// Adds a folder, which is searched recursively, or a single file.
    pub fn folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.push(path.into());
        self
    }

    /// Adds a folder whose modules are served only as far as others need them.
    pub fn import_folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.import_folders.push(path.into());
        self
    }

    /// Adds a module or submodule that is in memory. `name` stands for its file in errors.
    pub fn text(mut self, name: impl Into<PathBuf>, yang: impl Into<String>) -> Self {
        self.texts.push((name.into(), yang.into()));
        self
    }

    /// Asks for a module, as `name` or `name@revision`, or for several by a pattern with `*` or `?`.
    /// If none is asked for, all are loaded.
    pub fn module(mut self, name: impl Into<String>) -> Self {
        self.modules.push(name.into());
        self
    }

    /// Never serves the modules that match `pattern`. Others may still import them.
    pub fn skip_module(mut self, pattern: impl Into<String>) -> Self {
        self.skipped.push(pattern.into());
        self
    }

    /// Where all modules are loaded, serves this one only as far as the others need it.
    pub fn only_if_needed(mut self, name: String) -> Self {
        self.only_if_needed.push(name);
        self
    }

    /// Asks for the modules that a device lists, in their revisions and with their features.
    pub fn module_set(self, modules: Vec<ListedModule>) -> Self {
        Self { module_set: Some(modules), ..self }
    }

    /// Whether faulty YANG is repaired or left out, rather than refused.
    pub fn lenient(self, is_lenient: bool) -> Self {
        Self { is_lenient, ..self }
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
        let (modules, skipped, only_if_needed, module_set, features) = Default::default();
        Self {
            fallback_folder,
            modules,
            skipped,
            only_if_needed,
            module_set,
            features,
            ..self.clone()
        }
    }

    /// Whether a folder was added.
    pub fn has_folders(&self) -> bool {
        !self.folders.is_empty()
    }

    /// Whether a module was asked for by name.
    pub fn has_modules(&self) -> bool {
        !self.modules.is_empty() || self.module_set.is_some()
    }

    /// Reads and compiles the modules.
    pub fn load(&self) -> Result<Schema> {
        let (mut schema, findings) =
            self.with_modules(|modules, findings| compile::compile(self, modules, findings))?;
        schema.findings = findings;
        Ok(schema)
    }

    /// The files of the modules that were asked for, and of their submodules.
    pub fn parsed_files(&self) -> Result<Vec<ParsedFile>> {
        let (files, _) = self.with_modules(|modules, _| {
            let wanted = modules.iter().filter(|module| module.usage == Usage::Wanted);
            let files = wanted.flat_map(|module| &module.files);
            files
                .map(|it| ParsedFile { file: it.source.file.clone(), top: it.top.clone() })
                .collect()
        })?;
        Ok(files)
    }

    /// Gives `work` the modules that are needed. Fails if an error is found, unless it is lenient.
    pub(crate) fn with_modules<T: Send>(
        &self,
        work: impl for<'a> FnOnce(&'a [Selected<'a>], &'a Findings) -> T + Send,
    ) -> Result<(T, Vec<Finding>)> {
        let read_and_work = || {
            let (sources, findings) = (SourceSet::new(self.sources()?), Findings::default());
            let modules =
                Selector { models: self, sources: &sources, findings: &findings }.select()?;
            let result = work(&modules, &findings);
            Ok((result, findings.into_vec()))
        };
        let (result, mut findings) = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let thread = thread.spawn_scoped(scope, read_and_work).map_err(LoadError::Thread)?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        if !self.is_lenient && findings.iter().any(|finding| finding.is_error) {
            findings.retain(|finding| finding.is_error);
            return Err(LoadError::Faulty(findings));
        }
        Ok((result, findings))
    }

    fn sources(&self) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for folder in &self.folders {
            sources.extend(folders::sources_below(folder)?);
        }
        let in_memory = |name: PathBuf, text: &str| Source::new(name, Some(text.to_owned()));
        sources.extend(self.texts.iter().map(|(name, text)| in_memory(name.clone(), text)));
        if let Some(folder) = &self.fallback_folder {
            add_missing(&mut sources, folders::sources_in(folder));
        }
        for folder in &self.import_folders {
            for mut source in folders::sources_below(folder)? {
                source.is_import_only = true;
                sources.push(source);
            }
        }
        if self.fallback_folder.is_some() {
            let built_in = BUILT_IN.iter().map(|(name, text)| in_memory(name.into(), text));
            add_missing(&mut sources, built_in.collect());
        }
        Ok(sources)
    }
}

/// A module that is there already hides the fallbacks of its name, however new they are.
fn add_missing(sources: &mut Vec<Source>, mut fallbacks: Vec<Source>) {
    fallbacks.retain(|fallback| sources.iter().all(|source| source.name != fallback.name));
    sources.append(&mut fallbacks);
}
