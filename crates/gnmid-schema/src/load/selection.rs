//! Which files a choice of modules comes to, with all that they import and include.

use std::collections::{BTreeMap, HashSet};

use super::source::Source;
use super::sources::SourceSet;
use super::{LoadError, Models, Result, Statement};
use crate::finding::Findings;
use crate::{Repair, Suggestion};

/// The keywords at the top of a module that add to the tree, or change it.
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

/// A module with mount points imports it, and its data lists them.
const SCHEMA_MOUNT: &str = "ietf-yang-schema-mount";

/// One revision of a module that is needed.
pub(crate) struct Selected<'a> {
    pub(crate) source: &'a Source,
    /// Its own file, and then its submodules'.
    pub(crate) files: Vec<SelectedFile<'a>>,
    pub(crate) usage: Usage,
    /// The features that are enabled. `None` is all.
    pub(crate) features: Option<Vec<String>>,
}

pub(crate) struct SelectedFile<'a> {
    pub(crate) source: &'a Source,
    pub(crate) top: &'a Statement,
    /// Each `import`, and the module that it gets.
    pub(crate) imports: Vec<(&'a Statement, Option<&'a Source>)>,
}

/// Whether a module's nodes and identities are served. Of a module's revisions, only the first
/// in this order can be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Usage {
    /// It was asked for.
    Wanted,
    /// It has nothing but identities, or features were chosen for it.
    Implied,
    /// It is served if another module's nodes refer to it.
    Imported,
    /// It is never served.
    Skipped,
}

pub(super) struct Selector<'a, 'b> {
    pub(super) models: &'b Models,
    pub(super) sources: &'a SourceSet,
    pub(super) findings: &'b Findings,
}

type Wanted<'a> = BTreeMap<&'a str, &'a Source>;

impl<'a> Selector<'a, '_> {
    /// The modules by name, and those of one name by their usage and then from the newest.
    pub(super) fn select(&self) -> Result<Vec<Selected<'a>>> {
        let wanted = self.wanted()?;
        let mut pending: Vec<_> = wanted.values().rev().copied().collect();
        let mut seen = HashSet::new();
        let mut selected = Vec::new();
        while let Some(source) = pending.pop() {
            if !seen.insert(std::ptr::from_ref(source)) {
                continue;
            }
            let files = self.files(source, &wanted);
            pending.extend(files.iter().flat_map(|file| &file.imports).filter_map(|(_, it)| *it));
            let features = self.features(&source.name);
            selected.push(Selected { source, files, usage: self.usage(source, &wanted), features });
        }
        selected.sort_by(|one, other| {
            let key = |it: &Selected<'a>| (&it.source.name, it.usage);
            key(one).cmp(&key(other)).then(other.source.revision.cmp(&one.source.revision))
        });
        self.check_features(&selected)?;
        Ok(selected)
    }

    fn wanted(&self) -> Result<Wanted<'a>> {
        let Models { modules, module_set, .. } = self.models;
        let mut wanted = Vec::new();
        if modules.is_empty() && module_set.is_none() {
            wanted.extend(self.matching("*"));
            wanted.retain(|source| !self.models.only_if_needed.contains(&source.name));
        }
        for asked in modules {
            wanted.extend(self.asked_for(asked)?);
        }
        for listed in module_set.iter().flatten().filter(|listed| !listed.is_import_only) {
            if !self.is_skipped(&listed.name) {
                wanted.extend(self.listed(&listed.name, listed.revision.as_deref()));
            }
        }
        wanted.retain(|source| !self.is_skipped(&source.name));
        // Reversed, so that the first revision that was asked for is the one that stays.
        Ok(wanted.into_iter().rev().map(|source| (source.name.as_str(), source)).collect())
    }

    fn matching(&self, pattern: &str) -> Vec<&'a Source> {
        let names = self.sources.served_names();
        let names = names.filter(|name| matches_pattern(pattern, name) && !self.is_skipped(name));
        names.filter_map(|name| self.sources.find(name, None, self.findings)).collect()
    }

    /// The modules that one `name`, `name@revision` or pattern stands for.
    fn asked_for(&self, asked: &str) -> Result<Vec<&'a Source>> {
        if self.sources.served_names().any(|name| name != asked && matches_pattern(asked, name)) {
            return Ok(self.matching(asked));
        }
        let (name, revision) = asked.split_once('@').map_or((asked, None), |(a, b)| (a, Some(b)));
        if !self.sources.named(name).any(|one| one.may_have(revision)) {
            return Err(LoadError::NoSuchModule(asked.to_owned(), self.sources.suggest(name)));
        }
        match self.sources.find(name, revision, self.findings) {
            Some(Source { belongs_to: Some(module), .. }) => {
                Err(LoadError::Submodule { name: name.to_owned(), module: module.clone() })
            }
            found => Ok(Vec::from_iter(found)),
        }
    }

    /// A device's list seldom agrees in full with the folder that its vendor publishes.
    fn listed(&self, name: &str, revision: Option<&str>) -> Option<&'a Source> {
        let exact = self.sources.find(name, revision, self.findings);
        let found = exact.or_else(|| self.sources.find(name, None, self.findings));
        let warning = match found {
            Some(source) if exact.is_none() => {
                let cause =
                    format!("the module set lists revision {}", revision.unwrap_or_default());
                source.error(1, cause, Repair::by("this file's revision is served"))
            }
            None if self.sources.named(name).next().is_none() => {
                let cause = "the module set lists it, but it is in none of the YANG folders";
                let missing = Source::new(format!("{name}.yang").into(), Some(String::new()));
                missing.error(1, cause, Repair::ModuleLeftOut)
            }
            _ => return found.filter(|source| source.is_module()),
        };
        self.findings.add(warning.into_warning());
        found.filter(|source| source.is_module())
    }

    fn is_skipped(&self, name: &str) -> bool {
        self.models.skipped.iter().any(|pattern| matches_pattern(pattern, name))
    }

    fn usage(&self, source: &Source, wanted: &Wanted<'_>) -> Usage {
        let keywords =
            || source.top().into_iter().flat_map(|top| &top.children).map(|it| &it.keyword);
        // Only the identities of a module that is served can be values.
        let has_only_identities = keywords().any(|keyword| keyword == "identity")
            && !keywords().any(|keyword| SHAPING.contains(&keyword.as_str()));
        if self.is_skipped(&source.name) {
            Usage::Skipped
        } else if wanted.get(&*source.name).is_some_and(|&one| std::ptr::eq(one, source)) {
            Usage::Wanted
        } else if has_only_identities
            || source.name == SCHEMA_MOUNT
            || self.models.features.iter().any(|it| it.0 == source.name)
        {
            Usage::Implied
        } else {
            Usage::Imported
        }
    }

    /// Those that are chosen by name, or else those that the module set lists.
    fn features(&self, module: &str) -> Option<Vec<String>> {
        let chosen = self.models.features.iter().filter(|(name, _)| name == module);
        let chosen = chosen.map(|(_, features)| features.clone()).reduce(|a, b| [a, b].concat());
        let mut listed = self.models.module_set.iter().flatten();
        let listed = listed.find(|one| one.name == module && !one.is_import_only);
        chosen.or_else(|| Some(listed?.features.clone()))
    }

    fn check_features(&self, selected: &[Selected<'_>]) -> Result<()> {
        for (module, features) in &self.models.features {
            let Some(found) = selected.iter().find(|one| one.source.name == *module) else {
                let names = selected.iter().map(|one| one.source.name.as_str());
                return Err(LoadError::NoSuchModule(
                    module.clone(),
                    Suggestion::among(module, names),
                ));
            };
            let defined = found.files.iter().flat_map(|file| file.top.all("feature"));
            let defined: Vec<_> = defined.map(|feature| feature.argument.as_str()).collect();
            let is_known = |name: &str| name == "*" || defined.contains(&name);
            if let Some(feature) = features.iter().find(|name| !is_known(name)) {
                let suggestion = Suggestion::among(feature, defined);
                return Err(LoadError::NoSuchFeature(module.clone(), feature.clone(), suggestion));
            }
        }
        Ok(())
    }

    /// A module's own file, and those of all the submodules that it reaches.
    fn files(&self, module: &'a Source, wanted: &Wanted<'a>) -> Vec<SelectedFile<'a>> {
        let mut sources = vec![module];
        let mut files = Vec::new();
        while let Some(&source) = sources.get(files.len())
            && let Some(top) = source.top()
        {
            for include in top.all("include") {
                if sources.iter().all(|known| known.name != *include.argument) {
                    sources.extend(self.dependency(source, include, wanted));
                }
            }
            let imports = top.all("import").map(|one| (one, self.dependency(source, one, wanted)));
            files.push(SelectedFile { source, top, imports: imports.collect() });
        }
        files
    }

    /// The file that an `import` or an `include` of `from` gets.
    fn dependency(
        &self,
        from: &Source,
        need: &Statement,
        wanted: &Wanted<'a>,
    ) -> Option<&'a Source> {
        let (verb, name) = (&need.keyword, need.argument.as_str());
        let revision = need.argument_of("revision-date");
        let report = |cause: &str, repair| {
            let at = revision.map(|date| format!("@{date}")).unwrap_or_default();
            let cause = format!("cannot {verb} {name}{at}: {cause}");
            self.findings.add(from.error(need.line, cause, repair));
        };
        let any =
            || wanted.get(name).copied().or_else(|| self.sources.find(name, None, self.findings));
        let exact = revision.and_then(|_| self.sources.find(name, revision, self.findings));
        let Some(found) = exact.or_else(any) else {
            let cause = if self.sources.named(name).next().is_some() {
                "its file is faulty"
            } else if name.starts_with("ietf-") || name.starts_with("iana-") {
                "it is in none of the YANG folders; `gnmid models fetch ietf` gets the standard modules"
            } else {
                "it is in none of the YANG folders"
            };
            report(cause, Repair::StatementLeftOut);
            return None;
        };
        let expected_owner = (verb == "include").then(|| from.module());
        if found.belongs_to.as_deref() != expected_owner {
            let cause = match &found.belongs_to {
                Some(owner) => format!("it is a submodule of {owner}"),
                None => "it is a module, not a submodule".to_owned(),
            };
            report(&cause, Repair::StatementLeftOut);
            return None;
        }
        if revision.is_some() && exact.is_none() {
            let other = found.revision.as_deref().unwrap_or("none");
            let cause = format!("{} has the revision {other}", found.file.display());
            report(&cause, Repair::by("the revision that is there is used"));
        }
        Some(found)
    }
}

/// Whether `name` is `pattern`, in which `*` stands for any characters and `?` for one.
pub(crate) fn matches_pattern(pattern: &str, name: &str) -> bool {
    let name = name.as_bytes();
    // For each length, whether the pattern so far matches that much of the name.
    let mut matched = vec![false; name.len() + 1];
    matched[0] = true;
    for wanted in pattern.bytes() {
        if wanted == b'*' {
            let Some(shortest) = matched.iter().position(|&is_match| is_match) else { break };
            matched[shortest..].fill(true);
            continue;
        }
        for (index, &byte) in name.iter().enumerate().rev() {
            matched[index + 1] = matched[index] && (wanted == b'?' || wanted == byte);
        }
        matched[0] = false;
    }
    matched[name.len()]
}
