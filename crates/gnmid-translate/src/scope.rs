//! A user's rights, which are given in native paths, as they apply to the family.

use std::collections::BTreeSet;
use std::iter::successors;

use gnmid_schema::Value;
use gnmid_store::Scope;

use crate::Translator;
use crate::mappings::{Bindings, MappedId, MappedKind, MappedNode, Mappings, ROOT, Term};

impl Translator {
    /// Covers a leaf or entry of the family if `native` covers its counterpart.
    /// A constant, or a copy of a key, goes with its entry.
    pub fn family_scope(&self, native: &Scope) -> Scope {
        let translator = ScopeTranslator { mappings: &self.mappings, native };
        translator.scope(ROOT, &Bindings::default(), native.is_inside())
    }
}

/// Here a variable that is not bound stands for every value that the native scope does not name.
struct ScopeTranslator<'a> {
    mappings: &'a Mappings,
    native: &'a Scope,
}

impl ScopeTranslator<'_> {
    fn scope(&self, id: MappedId, bindings: &Bindings, is_entry_covered: bool) -> Scope {
        let mapped = &self.mappings[id];
        let is_mapped = matches!(mapped.kind, MappedKind::Presence | MappedKind::Leaf { .. });
        let is_covered = if is_mapped { self.covers(mapped, bindings) } else { is_entry_covered };
        let mut parts = Vec::new();
        for &child in &mapped.children {
            let step = &self.mappings[child].step;
            if self.mappings.family[step.node].is_key() {
                continue;
            }
            for bindings in self.cases(child, bindings) {
                let pattern = step.keys.iter().map(|term| bindings.value(term).cloned()).collect();
                parts.push((step.node, pattern, self.scope(child, &bindings, is_covered)));
            }
        }
        let is_inside = match mapped.kind {
            MappedKind::Structural if !parts.is_empty() => {
                parts.iter().all(|(.., part)| part.is_everything())
            }
            _ => is_covered,
        };
        Scope::of_parts(is_inside, parts)
    }

    /// What is shown tells that its prerequisites exist, so those must not be hidden.
    fn covers(&self, mapped: &MappedNode, bindings: &Bindings) -> bool {
        let prerequisites = successors(Some(mapped.prerequisite), |&prerequisite| {
            Some(self.mappings[prerequisite].prerequisite)
        });
        let mut prerequisites = prerequisites
            .take_while(|&prerequisite| prerequisite != ROOT)
            .map(|prerequisite| &self.mappings[prerequisite]);
        self.counterpart(mapped, bindings).is_some_and(Scope::is_inside)
            && prerequisites.all(|prerequisite| {
                self.counterpart(prerequisite, bindings).is_some_and(|its| !its.is_nothing())
            })
    }

    fn counterpart(&self, mapped: &MappedNode, bindings: &Bindings) -> Option<&Scope> {
        mapped.native.iter().try_fold(self.native, |scope, step| {
            let pattern = self.mappings.native_pattern(step, bindings).ok()?;
            Some(scope.below_pattern(step.node, &pattern))
        })
    }

    /// The bindings of a mapped node's own variables that the native scope can tell apart.
    fn cases(&self, id: MappedId, bindings: &Bindings) -> Vec<Bindings> {
        let mut cases = vec![bindings.clone()];
        for term in &self.mappings[id].step.keys {
            let &Term::Variable { slot, key } = term else { continue };
            let within = self.mappings.iter().filter(|mapped| mapped.way.contains(&id));
            let named = within.flat_map(|mapped| self.named_values(mapped, term));
            let named: BTreeSet<_> = named
                .filter_map(|value| self.mappings.family_leaf(key).convert(value).ok())
                .collect();
            for mut case in cases.clone() {
                for value in &named {
                    case.0[slot] = Some(value.clone());
                    cases.push(case.clone());
                }
            }
        }
        cases
    }

    /// The values that the native scope names for `variable` on the way to a mapped node's counterpart.
    fn named_values(&self, mapped: &MappedNode, variable: &Term) -> Vec<&Value> {
        let mut scopes = vec![self.native];
        let mut values = Vec::new();
        for step in &mapped.native {
            let named = scopes.iter().flat_map(|&scope| scope.named_keys(step.node));
            let named = named.filter(|&(at, _)| step.keys.get(at) == Some(variable));
            values.extend(named.map(|(_, value)| value));
            scopes = scopes.into_iter().flat_map(|scope| scope.all_below(step.node)).collect();
        }
        values
    }
}
