//! A user's rights, which are given in native paths, as they apply to the family.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;

use gnmid_schema::Value;
use gnmid_store::Scope;

use crate::Translator;
use crate::mappings::{
    Bindings, MappedId, MappedKind, MappedNode, Mappings, PatternStep, ROOT, Term,
};

impl Translator {
    /// Covers a leaf or entry of the family if `native` covers its counterpart.
    /// A constant, or a copy of a key, goes with its entry.
    pub fn family_scope(&self, native: &Scope) -> Scope {
        let translator = ScopeTranslator { mappings: &self.mappings, native };
        let cases = translator.cases();
        translator.scope(ROOT, &Bindings::default(), &Vec::from_iter(&cases), native.is_inside())
    }
}

/// Here a variable that is not bound stands for every value that the native scope does not name.
/// One that is bound to a glob stands for those of them that fit it.
struct ScopeTranslator<'a> {
    mappings: &'a Mappings,
    native: &'a Scope,
}

/// Values of variables that the native scope names together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Case {
    /// The innermost mapped list whose variables, with those above it, these are.
    list: MappedId,
    bindings: Bindings,
}

impl ScopeTranslator<'_> {
    /// `cases` are those that agree with `bindings`.
    fn scope(
        &self,
        id: MappedId,
        bindings: &Bindings,
        cases: &[&Case],
        is_entry_covered: bool,
    ) -> Scope {
        let mapped = &self.mappings[id];
        let is_mapped = matches!(mapped.kind, MappedKind::Presence | MappedKind::Leaf { .. });
        let is_covered = if is_mapped { self.covers(mapped, bindings) } else { is_entry_covered };
        let mut parts = Vec::new();
        for &child in &mapped.children {
            let step = &self.mappings[child].step;
            if self.mappings.family[step.node].is_key() {
                continue;
            }
            let is_within = |case: &&Case| self.mappings[case.list].way.contains(&child);
            let within: Vec<_> = cases.iter().copied().filter(is_within).collect();
            let constants = step.keys.iter().map(|term| match term {
                Term::Constant(value) => Some(value.clone()),
                Term::Variable { .. } => None,
            });
            let instances = self.instances(child, 0, bindings, &within, is_covered);
            parts.push((step.node, constants.collect(), instances));
        }
        let is_inside = match mapped.kind {
            MappedKind::Structural if !parts.is_empty() => {
                parts.iter().all(|(.., part)| part.is_everything())
            }
            _ => is_covered,
        };
        Scope::of_parts(is_inside, parts)
    }

    /// The scope of a mapped node's instances, told apart by its variables from the key `first` on.
    fn instances(
        &self,
        id: MappedId,
        first: usize,
        bindings: &Bindings,
        cases: &[&Case],
        is_entry_covered: bool,
    ) -> Scope {
        let Some((position, slot)) = variables(&self.mappings[id].step).find(|it| it.0 >= first)
        else {
            return self.scope(id, bindings, cases, is_entry_covered);
        };
        let mut by_value = BTreeMap::<_, Vec<_>>::new();
        let mut open = Vec::new();
        for &case in cases {
            match &case.bindings.0[slot] {
                Some(value) => by_value.entry(value).or_default().push(case),
                None => open.push(case),
            }
        }
        let globs: Vec<_> = by_value.iter().filter(|(it, _)| it.as_glob().is_some()).collect();
        let mut named = Vec::new();
        for (&value, own) in &by_value {
            let mut bindings = bindings.clone();
            bindings.0[slot] = Some(value.clone());
            let mut cases = [&own[..], &open].concat();
            for (_, shared) in globs.iter().filter(|(glob, _)| glob.is_glob_for(value)) {
                cases.extend(*shared);
            }
            let scope = self.instances(id, position + 1, &bindings, &cases, is_entry_covered);
            named.push((value.clone(), scope));
        }
        let others = self.instances(id, position + 1, bindings, &open, is_entry_covered);
        Scope::by_key(position, named, others)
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
        // A glob is text, which no key's type could convert.
        let mut values = bindings.clone();
        let mut globs = values.0.each_mut().map(|it| it.take_if(|it| it.as_glob().is_some()));
        let mut scope = self.native;
        for step in &mapped.native {
            let mut pattern = self.mappings.native_pattern(step, &values).ok()?;
            for (position, slot) in variables(step) {
                if let Some(glob) = &mut globs[slot] {
                    // Where the variable comes again, its value may fit any other glob too.
                    pattern[position] = Some(std::mem::replace(glob, Value::glob("*")));
                }
            }
            scope = scope.below_pattern(step.node, &pattern);
        }
        Some(scope)
    }

    /// What the native scope tells apart on the way to each mapped node's counterpart.
    fn cases(&self) -> BTreeSet<Case> {
        let mut cases = BTreeSet::new();
        for mapped in self.mappings.iter() {
            let has_variables = |id: &&MappedId| variables(&self.mappings[**id].step).count() > 0;
            let Some(&list) = mapped.way.iter().rfind(has_variables) else { continue };
            let mut places = vec![(Bindings::default(), self.native)];
            for step in &mapped.native {
                let mut below = Vec::new();
                for (bindings, scope) in places {
                    for (values, scope) in scope.instances(step.node) {
                        below.extend(self.bind(step, &values, &bindings).map(|it| (it, scope)));
                    }
                }
                places = below;
            }
            cases.extend(places.into_iter().map(|(bindings, _)| Case { list, bindings }));
        }
        cases
    }

    /// `bindings` and what these key values of a native step add, if they fit.
    fn bind(
        &self,
        step: &PatternStep,
        values: &[(usize, &Value)],
        bindings: &Bindings,
    ) -> Option<Bindings> {
        let mut bindings = bindings.clone();
        for &(position, value) in values {
            let fits = match *step.keys.get(position)? {
                Term::Constant(ref constant) => constant == value || value.is_glob_for(constant),
                Term::Variable { slot, .. } if value.as_glob().is_some() => {
                    let bound = bindings.0[slot].get_or_insert_with(|| value.clone());
                    bound.as_glob().is_some() || value.is_glob_for(bound)
                }
                Term::Variable { slot, key } => {
                    let value = self.mappings.family_leaf(key).convert(value).ok()?;
                    bindings.0[slot].take_if(|bound| bound.is_glob_for(&value));
                    *bindings.0[slot].get_or_insert_with(|| value.clone()) == value
                }
            };
            if !fits {
                return None;
            }
        }
        Some(bindings)
    }
}

/// The position and the slot of each variable among a step's keys.
fn variables(step: &PatternStep) -> impl Iterator<Item = (usize, usize)> {
    step.keys.iter().enumerate().filter_map(|(position, term)| match *term {
        Term::Variable { slot, .. } => Some((position, slot)),
        Term::Constant(_) => None,
    })
}
