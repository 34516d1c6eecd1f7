//! Conditions that name an identity without its prefix, or with the wrong one.
//!
//! Which leaf a path reaches is known only once the modules are compiled, so a literal is never
//! replaced. The comparison is repeated instead, with `module:name` for each identity of that
//! name: the text that an identity leaf falls back to, and that no enumeration holds.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::load::{SelectedFile, Source, Statement};
use crate::path_text::without_module;
use crate::xpath::{Comparison, literal_comparisons};

/// What the sources say about identities, by bare name alone.
#[derive(Default)]
pub(super) struct IdentityNames {
    /// The modules that define each identity.
    modules: HashMap<String, BTreeSet<String>>,
    /// The leaves whose type may lead to an identity.
    leaves: HashSet<String>,
    /// The typedefs that may lead to one.
    typedefs: HashSet<String>,
}

impl IdentityNames {
    pub(super) fn new<'a>(files: impl Iterator<Item = &'a SelectedFile<'a>>) -> Self {
        let mut known = Self::default();
        let mut undecided = Vec::new();
        for SelectedFile { source, top, .. } in files {
            for identity in top.all("identity") {
                let modules = known.modules.entry(identity.argument.to_string()).or_default();
                modules.insert(source.module().to_owned());
            }
            let is_typed =
                |one: &&Statement| matches!(&*one.keyword, "leaf" | "leaf-list" | "typedef");
            undecided.extend(top.descendants().filter(is_typed));
        }
        // Each round finds the leaves and typedefs that lead to those of the round before.
        loop {
            let holds_identity =
                |one: &Statement| one.all("type").any(|used| known.is_identity_type(used));
            let found: Vec<_> = undecided.extract_if(.., |one| holds_identity(one)).collect();
            if found.is_empty() {
                return known;
            }
            for one in found {
                match &*one.keyword {
                    "typedef" => known.typedefs.insert(one.argument.to_string()),
                    _ => known.leaves.insert(one.argument.to_string()),
                };
            }
        }
    }

    fn is_identity_type(&self, used: &Statement) -> bool {
        match &*used.argument {
            "identityref" => true,
            "union" => used.all("type").any(|member| self.is_identity_type(member)),
            "leafref" => {
                let target = used.argument_of("path").and_then(|path| path.rsplit('/').next());
                target.is_some_and(|leaf| self.is_identity_leaf(leaf.trim()))
            }
            name => self.typedefs.contains(without_module(name)),
        }
    }

    fn is_identity_leaf(&self, name: &str) -> bool {
        self.leaves.contains(without_module(name))
    }

    /// A `when` or `must` of `source`, as its author meant it.
    pub(super) fn repair(&self, source: &Source, condition: &str) -> String {
        let mut repaired = String::new();
        let mut copied = 0;
        for comparison in literal_comparisons(condition) {
            let meant = self.meant(source, &comparison);
            if meant.is_empty() {
                continue;
            }
            let Comparison { span, path, is_equality, .. } = comparison;
            // One within the path of the last was repaired with that path.
            let Some(before) = condition.get(copied..span.start) else { continue };
            let (joint, operator) = if is_equality { ("or", "=") } else { ("and", "!=") };
            let path = self.repair(source, path);
            let tests = std::iter::once(comparison.literal).chain(meant.iter().map(String::as_str));
            let tests: Vec<_> = tests.map(|text| format!("{path} {operator} '{text}'")).collect();
            repaired += &format!("{before}({})", tests.join(&format!(" {joint} ")));
            copied = span.end;
        }
        repaired + &condition[copied..]
    }

    /// The identities that a literal may stand for, unless it is right as it is.
    fn meant(&self, source: &Source, comparison: &Comparison<'_>) -> Vec<String> {
        let literal = comparison.literal;
        let (named_module, name) = match literal.split_once(':') {
            Some((prefix, name)) => (source.module_of(prefix).unwrap_or(prefix), name),
            None => (source.module(), literal),
        };
        let modules = self.modules.get(name).filter(|modules| {
            !modules.contains(named_module)
                && !literal.contains('\'')
                && comparison.leaf.is_none_or(|leaf| self.is_identity_leaf(leaf))
        });
        modules.into_iter().flatten().map(|module| format!("{module}:{name}")).collect()
    }
}
