//! The available modules, found by what their files say rather than by file name.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::path::PathBuf;

use super::rewrite::IdentityNames;
use super::statement::{ParseError, Statement};
use super::{LoadError, Result, rewrite};
use crate::{Suggestion, TextError};

/// Modules that libyang carries, so that importing one needs no file.
const BUILT_INTO_LIBYANG: [&str; 6] = [
    "ietf-inet-types",
    "ietf-yang-metadata",
    "ietf-yang-schema-mount",
    "ietf-yang-structure-ext",
    "ietf-yang-types",
    "yang",
];

/// One YANG file.
pub(super) struct Source {
    pub(super) file: PathBuf,
    pub(super) name: String,
    pub(super) revision: Option<String>,
    pub(super) is_module: bool,
    pub(super) top: Statement,
    pub(super) text: String,
    /// The text for libyang, which only borrows it.
    prepared: OnceCell<CString>,
    /// Reported only if the file turns out to be needed.
    error: Option<ParseError>,
}

impl Source {
    pub(super) fn new(file: PathBuf, text: Result<String, TextError>) -> Self {
        let read = text.map_err(|error| (error.line, error.to_string())).and_then(|text| {
            let top = Statement::parse_file(&text)?;
            if let Some(index) = text.lines().position(|line| line.contains('\0')) {
                return Err((index + 1, "the line holds a zero byte".to_owned()));
            }
            Ok((top, text))
        });
        let ((top, text), error) = match read {
            Ok(read) => (read, None),
            Err(error) => (Default::default(), Some(error)),
        };
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let name = match error {
            Some(_) => stem.split('@').next().unwrap_or_default().to_owned(),
            None => top.argument.clone(),
        };
        let revision = top.all("revision").map(|revision| revision.argument.clone()).max();
        let is_module = top.keyword != "submodule";
        Self { file, name, revision, is_module, top, text, prepared: OnceCell::new(), error }
    }

    /// The name of the module that it is, or is a part of.
    pub(super) fn module(&self) -> &str {
        self.top.argument_of("belongs-to").unwrap_or(&self.name)
    }

    /// The module that a prefix stands for in this file.
    pub(super) fn module_of(&self, prefix: &str) -> Option<&str> {
        let mut binders = std::iter::once(&self.top).chain(&self.top.children);
        Some(&binders.find(|binder| binder.argument_of("prefix") == Some(prefix))?.argument)
    }

    /// Whether it defines identities, and nothing that would add to or change the tree.
    pub(super) fn defines_only_identities(&self) -> bool {
        const SHAPING: [&str; 11] = [
            "anydata",
            "anyxml",
            "augment",
            "choice",
            "container",
            "deviation",
            "include",
            "leaf",
            "leaf-list",
            "list",
            "uses",
        ];
        let mut keywords = self.top.children.iter().map(|child| child.keyword.as_str());
        keywords.clone().any(|keyword| keyword == "identity")
            && !keywords.any(|keyword| SHAPING.contains(&keyword))
    }

    pub(super) fn invalid(&self, line: usize, cause: String) -> LoadError {
        LoadError::Invalid { file: self.file.clone(), line, cause }
    }
}

/// Sources by name, each name's newest revision first.
pub(crate) struct SourceSet {
    by_name: BTreeMap<String, Vec<Source>>,
    identities: OnceCell<IdentityNames>,
}

impl SourceSet {
    pub(super) fn new(sources: Vec<Source>) -> Self {
        let mut by_name = BTreeMap::<_, Vec<Source>>::new();
        for source in sources {
            by_name.entry(source.name.clone()).or_default().push(source);
        }
        for revisions in by_name.values_mut() {
            // A broken file may be the newest, so it must not hide behind an older one.
            revisions.sort_by(|a, b| {
                (b.error.is_some(), &b.revision).cmp(&(a.error.is_some(), &a.revision))
            });
        }
        Self { by_name, identities: OnceCell::new() }
    }

    pub(super) fn identities(&self) -> &IdentityNames {
        self.identities.get_or_init(|| IdentityNames::new(self.by_name.values().flatten()))
    }

    /// The available module of which `name` may be a misspelling.
    fn suggest(&self, name: &str) -> Suggestion {
        // A name that is known was spelled right, and only its revision is missing.
        let is_known = self.by_name.contains_key(name);
        Suggestion::among(name, self.by_name.keys().map(String::as_str).filter(|_| !is_known))
    }

    /// The text of a module or submodule: the newest, unless `revision` says which.
    pub(crate) fn text(&self, name: &str, revision: Option<&str>) -> Option<&CStr> {
        let source = self.find(name, revision)?;
        Some(source.prepared.get_or_init(|| rewrite::prepare(source, self)))
    }

    pub(super) fn find(&self, name: &str, revision: Option<&str>) -> Option<&Source> {
        let mut revisions = self.by_name.get(name)?.iter();
        let exact = revisions.clone().find(|source| source.revision.as_deref() == revision);
        let fallback = revisions.next().filter(|first| revision.is_none() || first.error.is_some());
        revision.and(exact).or(fallback)
    }

    /// The modules that `names` asks for; all of them if it is empty.
    pub(super) fn choose(&self, names: &[String]) -> Result<Vec<&Source>> {
        if names.is_empty() {
            let newest = self.by_name.values().filter_map(|revisions| revisions.first());
            return Ok(newest.filter(|source| source.is_module).collect());
        }
        let choose_one = |asked: &String| {
            let (name, revision) =
                asked.split_once('@').map_or((&**asked, None), |(n, r)| (n, Some(r)));
            match self.find(name, revision) {
                Some(source) if source.is_module => Ok(source),
                Some(source) => {
                    let parent = source.module();
                    let cause = format!("{name} is a submodule: ask for its module, {parent}");
                    Err(source.invalid(source.top.line, cause))
                }
                None => Err(LoadError::NoSuchModule(asked.clone(), self.suggest(name))),
            }
        };
        names.iter().map(choose_one).collect()
    }

    /// `wanted`, then everything that it imports or includes.
    pub(super) fn with_dependencies<'a>(
        &'a self,
        wanted: &[&'a Source],
    ) -> Result<Vec<&'a Source>> {
        let mut used = wanted.to_vec();
        let mut visited = 0;
        while let Some(&source) = used.get(visited) {
            visited += 1;
            if let Some((line, cause)) = source.error.clone() {
                return Err(source.invalid(line, cause));
            }
            for need in source.top.all("import").chain(source.top.all("include")) {
                let revision = need.argument_of("revision-date");
                match self.find(&need.argument, revision) {
                    Some(found) if used.iter().any(|&known| std::ptr::eq(known, found)) => {}
                    Some(found) => used.push(found),
                    None if BUILT_INTO_LIBYANG.contains(&need.argument.as_str()) => {}
                    None => {
                        let at = revision.map(|date| format!("@{date}")).unwrap_or_default();
                        let verb = &need.keyword;
                        let name = &need.argument;
                        let cause =
                            format!("cannot {verb} {name}{at}: it is in none of the YANG folders");
                        return Err(source.invalid(need.line, cause));
                    }
                }
            }
        }
        Ok(used)
    }
}
