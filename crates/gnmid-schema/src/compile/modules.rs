//! The modules that are being compiled, and the definitions in them.

use std::cell::RefCell;
use std::collections::HashMap;

use arcstr::ArcStr;

use super::file::{File, Located, split_name};
use crate::finding::Findings;
use crate::load::{Quirks, Selected};
use crate::{Dialect, Extension, Module, ModuleId, Repair, Statement, Suggestion};

/// What can be defined at the top of a module, and be named elsewhere.
const DEFINED: [&str; 5] = ["extension", "feature", "grouping", "identity", "typedef"];

pub(super) struct Modules<'a> {
    /// By id.
    pub(super) selected: &'a [Selected<'a>],
    pub(super) findings: &'a Findings,
    /// Whether each feature that has been looked at is enabled.
    pub(super) features: RefCell<HashMap<*const Statement, bool>>,
    /// In the order of their modules.
    files: &'a [File<'a>],
    /// By module, keyword and name.
    definitions: HashMap<(ModuleId, &'a str, &'a str), Located<'a>>,
    quirks: Quirks<'a>,
}

impl<'a> Modules<'a> {
    pub(super) fn new(
        selected: &'a [Selected<'a>],
        files: &'a [File<'a>],
        findings: &'a Findings,
    ) -> Self {
        let mut definitions = HashMap::new();
        for one in files.iter().flat_map(|file| file.locate(file.top).children()) {
            let Statement { keyword, argument: name, .. } = one.statement;
            if DEFINED.contains(&keyword.as_str()) {
                let first =
                    definitions.entry((one.file.module, &**keyword, &**name)).or_insert(one);
                if first.address() != one.address() {
                    let cause = format!("the {keyword} {name} is defined twice");
                    findings.add(one.error(cause, Repair::StatementLeftOut));
                }
            }
        }
        let (features, quirks) = (RefCell::default(), Quirks::new(selected));
        Self { selected, findings, features, files, definitions, quirks }
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = ModuleId> + use<> {
        (0..self.selected.len() as u32).map(ModuleId)
    }

    pub(super) fn name(&self, module: ModuleId) -> &'a str {
        &self.selected[module.index()].source.name
    }

    /// The `module` statement, and each `submodule` statement.
    pub(super) fn tops(&self, module: ModuleId) -> impl Iterator<Item = Located<'a>> + use<'a> {
        let own = &self.files[self.files.partition_point(|file| file.module < module)..];
        own.iter().take_while(move |file| file.module == module).map(|file| file.locate(file.top))
    }

    pub(super) fn top_level(
        &self,
        module: ModuleId,
        keyword: &'a str,
        name: &'a str,
    ) -> Option<Located<'a>> {
        self.definitions.get(&(module, keyword, name)).copied()
    }

    /// The definition that `name`, with any prefix, means where `user` stands. The error says why
    /// there is none.
    pub(super) fn definition(
        &self,
        user: Located<'a>,
        keyword: &'a str,
        name: &'a str,
    ) -> Result<Located<'a>, String> {
        let (prefix, bare) = split_name(name);
        let Some(&module) = user.file.imports.get(prefix) else {
            return Err(format!(
                "the {keyword} {name} is unknown: {}",
                unknown_prefix(user, prefix)
            ));
        };
        let local = user.local(keyword, bare).filter(|_| module == user.file.module);
        local.or_else(|| self.top_level(module, keyword, bare)).ok_or_else(|| {
            let others = self.tops(module).flat_map(|top| top.each(keyword));
            let suggestion = Suggestion::among(bare, others.map(Located::text));
            format!("{} has no {keyword} {bare}{suggestion}", self.name(module))
        })
    }

    /// The argument of a pattern or a condition, as its author meant it.
    pub(super) fn meaning(&self, statement: Located<'_>) -> ArcStr {
        if statement.file.has_quirks {
            self.quirks.argument(statement.file.source, &statement)
        } else {
            statement.argument.clone()
        }
    }

    /// What `statement` is a use of, if it is an extension.
    pub(super) fn extension(&self, statement: Located<'_>) -> Option<Extension> {
        let (prefix, name) = statement.keyword.split_once(':')?;
        let module = self.tops(*statement.file.imports.get(prefix)?).next()?.argument.clone();
        Some(Extension { module, name: name.into(), argument: statement.argument.clone() })
    }

    /// The schema's list of modules.
    pub(super) fn describe(&self, implemented: &[bool], dialect: &Dialect) -> Vec<Module> {
        let mut modules = Vec::new();
        for id in self.ids() {
            let Some(top) = self.tops(id).next() else { continue };
            let argument = |keyword| ArcStr::from(top.argument_of(keyword).unwrap_or_default());
            let mut module = Module {
                id,
                name: top.argument.clone(),
                prefix: argument("prefix"),
                namespace: argument("namespace"),
                organization: argument("organization"),
                revision: top.file.source.revision.as_deref().unwrap_or_default().into(),
                implemented: implemented[id.index()],
                extensions: top.children().filter_map(|one| self.extension(one)).collect(),
                keeps_host_bits: false,
                has_lax_xpath: false,
            };
            module.keeps_host_bits = dialect.keeps_host_bits && dialect.covers(&module);
            module.has_lax_xpath = dialect.has_lax_xpath && dialect.covers(&module);
            modules.push(module);
        }
        modules
    }
}

/// Why `prefix` stands for no module where `user` stands.
pub(super) fn unknown_prefix(user: Located<'_>, prefix: &str) -> String {
    match user.file.source.module_of(prefix) {
        Some(module) => format!("{module} could not be imported"),
        None => format!("no import has the prefix {prefix}"),
    }
}
