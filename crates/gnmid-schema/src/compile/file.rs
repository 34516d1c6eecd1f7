//! A file's prefixes and scopes, and statements that know their file.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use arcstr::ArcStr;

use crate::load::{Quirks, Selected, SelectedFile, Source};
use crate::{ErrorInfo, Finding, ModuleId, Repair, Statement};

/// A module or a submodule.
pub(super) struct File<'a> {
    pub(super) source: &'a Source,
    pub(super) top: &'a Statement,
    /// The revision of the module that it is, or is a part of.
    pub(super) module: ModuleId,
    /// The revision that each prefix takes definitions from. The empty prefix has its own.
    pub(super) imports: HashMap<&'a str, ModuleId>,
    /// The same for nodes, which only one revision of a module can have.
    pub(super) prefixes: Arc<[(ArcStr, ModuleId)]>,
    pub(super) has_quirks: bool,
    /// The typedefs and groupings below its top level by keyword and name, each with its parent.
    locals: HashMap<(&'a str, &'a str), Vec<(&'a Statement, &'a Statement)>>,
}

impl<'a> File<'a> {
    /// The files of all the modules. A module's id is its position among them.
    pub(super) fn all(modules: &'a [Selected<'a>]) -> Vec<Self> {
        let sources = modules.iter().map(|module| std::ptr::from_ref(module.source));
        let ids: HashMap<_, _> = sources.zip((0..).map(ModuleId)).collect();
        let mut files = Vec::new();
        for (module, id) in modules.iter().zip((0..).map(ModuleId)) {
            for SelectedFile { source, top, imports: needs } in &module.files {
                let binder = top.all("belongs-to").next().unwrap_or(top);
                let own = binder.argument_of("prefix").unwrap_or_default();
                let mut imports = HashMap::from([("", id), (own, id)]);
                for &(import, found) in needs {
                    if let (Some(prefix), Some(found)) = (import.argument_of("prefix"), found) {
                        imports.entry(prefix).or_insert(ids[&std::ptr::from_ref(found)]);
                    }
                }
                let served = |(&prefix, &id): (&&str, _)| (prefix.into(), served(modules, id));
                files.push(Self {
                    source,
                    top,
                    module: id,
                    prefixes: imports.iter().map(served).collect(),
                    imports,
                    has_quirks: Quirks::apply_to(module.source, source),
                    locals: locals(top),
                });
            }
        }
        files
    }

    /// The module whose nodes and identities have this prefix.
    pub(super) fn served(&self, prefix: &str) -> Option<ModuleId> {
        self.prefixes.iter().find(|(known, _)| known == prefix).map(|&(_, module)| module)
    }

    pub(super) fn locate(&'a self, statement: &'a Statement) -> Located<'a> {
        Located { statement, file: self }
    }
}

/// The revision of the module `id` that can be served, which is the first of its name.
fn served(modules: &[Selected<'_>], id: ModuleId) -> ModuleId {
    let name = &modules[id.index()].source.name;
    ModuleId(modules.partition_point(|module| module.source.name < *name) as u32)
}

fn locals(top: &Statement) -> HashMap<(&str, &str), Vec<(&Statement, &Statement)>> {
    let mut locals = HashMap::<_, Vec<_>>::new();
    for parent in top.descendants().skip(1) {
        for child in &parent.children {
            if child.keyword == "typedef" || child.keyword == "grouping" {
                locals
                    .entry((&*child.keyword, &*child.argument))
                    .or_default()
                    .push((child, parent));
            }
        }
    }
    locals
}

/// A statement, with the file that gives its names their meaning.
#[derive(Clone, Copy)]
pub(super) struct Located<'a> {
    pub(super) statement: &'a Statement,
    pub(super) file: &'a File<'a>,
}

impl Deref for Located<'_> {
    type Target = Statement;

    fn deref(&self) -> &Statement {
        self.statement
    }
}

impl<'a> Located<'a> {
    /// What tells it from every other statement.
    pub(super) fn address(self) -> *const Statement {
        self.statement
    }

    pub(super) fn text(self) -> &'a str {
        &self.statement.argument
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.statement.children.iter().map(move |child| self.file.locate(child))
    }

    pub(super) fn each(self, keyword: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.keyword == keyword)
    }

    pub(super) fn first(self, keyword: &'a str) -> Option<Self> {
        self.each(keyword).next()
    }

    /// The innermost typedef or grouping of this name in the blocks around it.
    pub(super) fn local(self, keyword: &'a str, name: &'a str) -> Option<Self> {
        let candidates = self.file.locals.get(&(keyword, name))?.iter();
        let around = candidates.filter(|(_, parent)| parent.span.contains(&self.span.start));
        around.max_by_key(|(_, parent)| parent.span.start).map(|(one, _)| self.file.locate(one))
    }

    pub(super) fn error_info(self) -> ErrorInfo {
        let argument = |keyword| Some(self.first(keyword)?.argument.clone());
        ErrorInfo { message: argument("error-message"), app_tag: argument("error-app-tag") }
    }

    pub(super) fn error(self, cause: impl ToString, repair: Repair) -> Finding {
        self.file.source.error(self.line, cause, repair)
    }
}

/// The prefix of `prefix:name`, which is empty if there is none, and the name.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(':').unwrap_or(("", text))
}
