//! The available modules, found by what their files say rather than by file name.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::source::Source;
use crate::finding::Findings;
use crate::{Repair, Suggestion, libyang};

/// Sources by name. Of each name, the one that is preferred comes first.
pub(super) struct SourceSet {
    by_name: BTreeMap<String, Vec<Source>>,
    /// The modules that libyang carries, so that importing one needs no file.
    carried: OnceCell<Vec<Source>>,
}

impl SourceSet {
    /// Of sources with one name and revision, the earliest is preferred.
    pub(super) fn new(sources: Vec<Source>) -> Self {
        let mut by_name = BTreeMap::<_, Vec<Source>>::new();
        for source in sources {
            by_name.entry(source.name.clone()).or_default().push(source);
        }
        for namesakes in by_name.values_mut() {
            // A broken file may be the newest, so it must not hide behind an older one.
            namesakes.sort_by_cached_key(|one| {
                (one.is_import_only, !one.is_unreadable, Reverse(one.revision.clone()))
            });
        }
        Self { by_name, carried: OnceCell::new() }
    }

    /// The names of the modules that are there to be served.
    pub(super) fn served_names(&self) -> impl Iterator<Item = &str> {
        let preferred = self.by_name.values().filter_map(|namesakes| namesakes.first());
        preferred.filter(|one| one.is_module() && !one.is_import_only).map(|one| one.name.as_str())
    }

    /// The available module of which `name` may be a misspelling.
    pub(super) fn suggest(&self, name: &str) -> Suggestion {
        // A name that is known was spelled right, and only its revision is missing.
        let is_known = self.by_name.contains_key(name);
        Suggestion::among(name, self.by_name.keys().map(String::as_str).filter(|_| !is_known))
    }

    /// Every source of this name, in the order of preference.
    pub(super) fn named<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Source> {
        let carried = libyang::CARRIED_MODULES.contains(&name).then_some(self);
        let carried = carried.into_iter().flat_map(Self::carried).filter(move |it| it.name == name);
        self.by_name.get(name).into_iter().flatten().chain(carried)
    }

    fn carried(&self) -> &[Source] {
        self.carried.get_or_init(|| {
            let texts = libyang::carried_texts().iter();
            texts.map(|(name, text)| Source::new(name.into(), Some(text.clone()))).collect()
        })
    }

    /// The preferred source of a module or submodule that can be parsed: the newest, unless
    /// `revision` says which. Those that are passed over are reported.
    pub(super) fn find(
        &self,
        name: &str,
        revision: Option<&str>,
        findings: &Findings,
    ) -> Option<&Source> {
        for source in self.named(name).filter(|one| one.may_have(revision)) {
            if let Some(error) = source.syntax_error() {
                findings.add(error);
            }
            if source.top().is_some() {
                self.warn_of_rivals(source, findings);
                return Some(source);
            }
        }
        None
    }

    /// A folder of imports may well have its own copy of a module that is served.
    fn warn_of_rivals(&self, chosen: &Source, findings: &Findings) {
        let namesakes = self.by_name.get(&chosen.name).into_iter().flatten();
        let others = namesakes.filter(|other| !std::ptr::eq(*other, chosen));
        for other in others.filter(|other| !other.is_import_only && !other.is_unreadable) {
            if other.revision == chosen.revision && other.text() != chosen.text() {
                let used = chosen.file.display();
                let cause = format!("{used} has {} too, in the same revision", chosen.name);
                findings.add(
                    other.error(1, cause, Repair::by(format!("{used} is used"))).into_warning(),
                );
            }
        }
    }
}
