//! One YANG file. Only its header is read until it turns out to be needed.

use std::cell::OnceCell;
use std::path::PathBuf;

use super::statement::{Extent, ParseError, Statement};
use crate::{Finding, Repair, decode_text};

pub(crate) struct Source {
    pub(crate) file: PathBuf,
    pub(crate) name: String,
    pub(crate) revision: Option<String>,
    /// For a submodule, its module.
    pub(super) belongs_to: Option<String>,
    /// Whether it is served only as far as other modules need it.
    pub(super) is_import_only: bool,
    /// Whether not even its header can be read, so that its name is that of its file.
    pub(super) is_unreadable: bool,
    /// The text of a module that has no file.
    in_memory: Option<String>,
    parsed: OnceCell<Result<(Statement, Option<usize>), ParseError>>,
}

impl Source {
    pub(super) fn new(file: PathBuf, in_memory: Option<String>) -> Self {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let mut source = Self {
            name: stem.split('@').next().unwrap_or_default().to_owned(),
            file,
            revision: None,
            belongs_to: None,
            is_import_only: false,
            is_unreadable: true,
            in_memory,
            parsed: OnceCell::new(),
        };
        if let Ok((top, _)) = source.parse(Extent::Header) {
            source.name = top.argument.to_string();
            source.revision = top.all("revision").map(|one| one.argument.to_string()).max();
            if top.keyword == "submodule" {
                source.belongs_to = Some(top.argument_of("belongs-to").unwrap_or_default().into());
            }
            source.is_unreadable = false;
        }
        source
    }

    pub(super) fn text(&self) -> Result<String, ParseError> {
        let decoded = match &self.in_memory {
            Some(text) => decode_text(text.as_bytes()),
            None => decode_text(&std::fs::read(&self.file).map_err(|why| (1, why.to_string()))?),
        };
        decoded.map_err(|error| (error.line, error.to_string()))
    }

    fn parse(&self, extent: Extent) -> Result<(Statement, Option<usize>), ParseError> {
        let text = self.text()?;
        if let Some((before, _)) = text.split_once('\0') {
            return Err((1 + before.matches('\n').count(), "the line holds a zero byte".into()));
        }
        Statement::parse_file(&text, extent)
    }

    /// Its `module` or `submodule` statement, unless its syntax is wrong.
    pub(crate) fn top(&self) -> Option<&Statement> {
        self.parsed().as_ref().ok().map(|(top, _)| top)
    }

    /// What is wrong with its syntax, if anything is.
    pub(super) fn syntax_error(&self) -> Option<Finding> {
        match self.parsed() {
            Ok((_, None)) => None,
            Ok((_, Some(line))) => {
                let cause = "text follows the module's closing '}'";
                Some(self.error(*line, cause, Repair::StatementLeftOut))
            }
            Err((line, cause)) => Some(self.error(*line, cause, Repair::ModuleLeftOut)),
        }
    }

    fn parsed(&self) -> &Result<(Statement, Option<usize>), ParseError> {
        self.parsed.get_or_init(|| self.parse(Extent::Whole))
    }

    /// Whether it has `revision`, if one is given. One that cannot be read may have any.
    pub(super) fn may_have(&self, revision: Option<&str>) -> bool {
        self.is_unreadable || revision.is_none() || self.revision.as_deref() == revision
    }

    pub(crate) fn is_module(&self) -> bool {
        self.belongs_to.is_none()
    }

    /// The name of the module that it is, or is a part of.
    pub(crate) fn module(&self) -> &str {
        self.belongs_to.as_ref().unwrap_or(&self.name)
    }

    /// The module that a prefix stands for in this file.
    pub(crate) fn module_of(&self, prefix: &str) -> Option<&str> {
        let top = self.top()?;
        let mut binders = std::iter::once(top).chain(&top.children);
        Some(&binders.find(|binder| binder.argument_of("prefix") == Some(prefix))?.argument)
    }

    pub(crate) fn error(&self, line: usize, cause: impl ToString, repair: Repair) -> Finding {
        Finding {
            is_error: true,
            module: self.module().to_owned(),
            file: self.file.clone(),
            line,
            path: None,
            cause: cause.to_string(),
            deviation: None,
            repair,
            other_places: 0,
        }
    }
}
