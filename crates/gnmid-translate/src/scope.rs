//! A user's rights, which are given in native paths, as they apply to the family.

use std::collections::BTreeSet;
use std::iter::successors;

use gnmid_schema::Value;
use gnmid_store::Scope;

use crate::Translator;
use crate::places::{Bound, Place, PlaceId, Places, ROOT, Role, Term};

impl Translator {
    /// Covers a leaf or entry of the family if `native` covers its counterpart.
    /// A constant, or a copy of a key, goes with its entry.
    pub fn family_scope(&self, native: &Scope) -> Scope {
        Rights { places: &self.places, native }.scope(ROOT, &Bound::default(), native.is_inside())
    }
}

/// Here a variable that is not bound stands for every value that the native scope does not name.
struct Rights<'a> {
    places: &'a Places,
    native: &'a Scope,
}

impl Rights<'_> {
    fn scope(&self, id: PlaceId, bound: &Bound, is_entry_covered: bool) -> Scope {
        let place = &self.places[id];
        let is_mapped = matches!(place.role, Role::Anchor | Role::Leaf { .. });
        let is_covered = if is_mapped { self.covers(place, bound) } else { is_entry_covered };
        let mut parts = Vec::new();
        for &child in &place.children {
            let hop = &self.places[child].hop;
            if self.places.family[hop.node].is_key() {
                continue;
            }
            for bound in self.cases(child, bound) {
                let pattern = hop.keys.iter().map(|term| bound.value(term).cloned()).collect();
                parts.push((hop.node, pattern, self.scope(child, &bound, is_covered)));
            }
        }
        let is_inside = match place.role {
            Role::Passage if !parts.is_empty() => {
                parts.iter().all(|(.., part)| part.is_everything())
            }
            _ => is_covered,
        };
        Scope::of_parts(is_inside, parts)
    }

    /// What is shown tells that its gates exist, so those must not be hidden.
    fn covers(&self, place: &Place, bound: &Bound) -> bool {
        let gates = successors(Some(place.gate), |&gate| Some(self.places[gate].gate));
        let mut gates = gates.take_while(|&gate| gate != ROOT).map(|gate| &self.places[gate]);
        self.counterpart(place, bound).is_some_and(Scope::is_inside)
            && gates.all(|gate| self.counterpart(gate, bound).is_some_and(|its| !its.is_nothing()))
    }

    fn counterpart(&self, place: &Place, bound: &Bound) -> Option<&Scope> {
        place.native.iter().try_fold(self.native, |scope, hop| {
            Some(scope.below_pattern(hop.node, &self.places.native_pattern(hop, bound).ok()?))
        })
    }

    /// The bindings of a place's own variables that the native scope can tell apart.
    fn cases(&self, id: PlaceId, bound: &Bound) -> Vec<Bound> {
        let mut cases = vec![bound.clone()];
        for term in &self.places[id].hop.keys {
            let &Term::Variable { slot, key } = term else { continue };
            let within = self.places.iter().filter(|place| place.way.contains(&id));
            let named = within.flat_map(|place| self.named_values(place, term));
            let named: BTreeSet<_> =
                named.filter_map(|value| self.places.family_leaf(key).adopt(value).ok()).collect();
            for (value, mut case) in cases
                .clone()
                .iter()
                .flat_map(|case| named.iter().map(|value| (value, case.clone())))
            {
                case.0[slot] = Some(value.clone());
                cases.push(case);
            }
        }
        cases
    }

    /// The values that the native scope names for `variable` on the way to a place's counterpart.
    fn named_values(&self, place: &Place, variable: &Term) -> Vec<&Value> {
        let (mut scopes, mut values) = (vec![self.native], Vec::new());
        for hop in &place.native {
            let named = scopes.iter().flat_map(|&scope| scope.named_keys(hop.node));
            values.extend(
                named.filter(|&(at, _)| hop.keys.get(at) == Some(variable)).map(|(_, value)| value),
            );
            scopes = scopes.into_iter().flat_map(|scope| scope.all_below(hop.node)).collect();
        }
        values
    }
}
