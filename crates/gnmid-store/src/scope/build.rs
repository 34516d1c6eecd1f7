//! Making scopes of rules, and of one another.
//!
//! Equal parts are made once and shared, and two parts are combined once. So rules for different
//! keys of a list cost their sum, though they tell apart as many entries as their product.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use gnmid_schema::{Edge, NodeId, Schema, Selector, Value};
use imbl::OrdMap;

use super::{Level, Scope, Split, label};

const FEW_GLOBS: usize = 16;

impl Scope {
    /// What every group in `allow` selects, less what `deny` does. An empty group selects all.
    /// Only `deny` may have globs.
    pub fn new(schema: &Schema, allow: &[&[Selector]], deny: &[Selector]) -> Self {
        fn edges(selectors: &[Selector]) -> impl Iterator<Item = &Edge> {
            selectors.iter().flat_map(|selector| &selector.edges)
        }
        let mut builder = Builder::default();
        let mut scope = builder.place(schema, edges(deny).collect(), Effect::Deny);
        for group in allow.iter().filter(|group| !group.is_empty()) {
            let allowed = builder.place(schema, edges(group).collect(), Effect::Allow);
            scope = builder.combine(&scope, &allowed, Effect::Deny);
        }
        scope
    }

    /// A scope made of those of its children, each for the entries with the given key values.
    /// No entry may fit two of them. A container has no keys.
    pub fn of_parts(is_inside: bool, parts: Vec<(NodeId, Vec<Option<Value>>, Self)>) -> Self {
        let (effect, opposite) =
            if is_inside { (Effect::Deny, Effect::Allow) } else { (Effect::Allow, Effect::Deny) };
        let mut builder = Builder::default();
        let mut children = BTreeMap::new();
        for (node, pattern, mut part) in parts {
            for (position, value) in pattern.into_iter().enumerate() {
                let Some(value) = value else { continue };
                let only = Self::by_key(position, vec![(value, effect.scope())], opposite.scope());
                part = builder.combine(&part, &only, opposite);
            }
            let child = children.entry(label(node)).or_insert_with(|| opposite.scope());
            *child = builder.combine(child, &part, effect);
        }
        Self::split(Level::Child, children, opposite.scope())
    }

    /// A part for [`Scope::of_parts`] that tells a list's entries apart by the key at `position`.
    /// The scopes that it is given may do so by later keys.
    pub fn by_key(position: usize, named: Vec<(Value, Self)>, others: Self) -> Self {
        Self::split(Level::Key(position), named, others)
    }

    fn split(level: Level, named: impl IntoIterator<Item = (Value, Self)>, others: Self) -> Self {
        let named: OrdMap<_, _> = named.into_iter().filter(|(_, scope)| *scope != others).collect();
        let mut split = Split { level, named: named.clone(), others, globs: None };
        split.index_globs(named.keys());
        Self::from_split(split)
    }

    /// What all of `scopes` cover.
    pub(super) fn common(scopes: &[&Self]) -> Self {
        Builder::default().common(scopes)
    }

    fn from_split(split: Split) -> Self {
        if split.named.is_empty() {
            return split.others;
        }
        Self { is_inside: split.others.is_inside, split: Some(Arc::new(split)) }
    }
}

/// What a rule does to what it selects. Where two scopes are combined, the side that wins.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Effect {
    Allow,
    Deny,
}

impl Effect {
    /// The scope of what is selected.
    fn scope(self) -> Scope {
        Scope { is_inside: self == Self::Allow, split: None }
    }

    /// The scope of what is not.
    fn unselected(self) -> Scope {
        Scope { is_inside: self == Self::Deny, split: None }
    }
}

type Named = Vec<(Value, Scope)>;

#[derive(Default)]
struct Builder {
    splits: HashMap<(Level, Named, Scope), Scope>,
    combined: HashMap<(Scope, Scope, Effect), Scope>,
}

impl Builder {
    /// The scope that rules of one kind give the place that their `edges` leave.
    fn place(&mut self, schema: &Schema, mut edges: Vec<&Edge>, effect: Effect) -> Scope {
        // An entry cannot be shown without its keys.
        if effect == Effect::Deny && edges.iter().any(|edge| schema[edge.node].is_key()) {
            return effect.scope();
        }
        edges.sort_by_key(|edge| edge.node);
        let mut children = Vec::new();
        for edges in edges.chunk_by(|one, other| one.node == other.node) {
            let node = edges[0].node;
            children.push((label(node), self.instances(schema, edges, 0, effect)));
        }
        self.split(Level::Child, children, effect.unselected())
    }

    /// The same for the node that all of `edges` lead to, by its keys from `position` on.
    fn instances(
        &mut self,
        schema: &Schema,
        edges: &[&Edge],
        position: usize,
        effect: Effect,
    ) -> Scope {
        let Some(first) = edges.first() else { return effect.unselected() };
        if position == schema[first.node].keys().len() {
            if edges.iter().any(|edge| edge.is_last()) {
                return effect.scope();
            }
            let onward = edges.iter().flat_map(|edge| &edge.next.edges);
            return self.place(schema, onward.collect(), effect);
        }
        let mut by_value = BTreeMap::<_, Vec<_>>::new();
        for &edge in edges {
            by_value.entry(edge.keys.value(position)).or_default().push(edge);
        }
        let open = by_value.remove(&None).unwrap_or_default();
        let others = self.instances(schema, &open, position + 1, effect);
        let (mut values, mut globs) = (Vec::new(), Vec::new());
        for (value, edges) in by_value {
            let Some(value) = value else { continue };
            let own = self.instances(schema, &edges, position + 1, effect);
            let cases = if value.as_glob().is_some() { &mut globs } else { &mut values };
            cases.push((value.clone(), self.combine(&own, &others, effect)));
        }
        let level = Level::Key(position);
        if !globs.is_empty() {
            let by_glob = Scope::split(level, globs.iter().cloned(), others.clone());
            if let Some(by_glob) = by_glob.split.filter(|split| split.level == level) {
                for (value, own) in &mut values {
                    let common = self.case(&by_glob, value);
                    *own = self.combine(own, &common, effect);
                }
            }
        }
        values.extend(globs);
        self.split(level, values, others)
    }

    fn common(&mut self, scopes: &[&Scope]) -> Scope {
        let mut common = Effect::Allow.scope();
        for scope in scopes {
            common = self.combine(&common, scope, Effect::Deny);
        }
        common
    }

    /// As [`Split::case`], without using up the overlaps that `split` can remember.
    fn case(&mut self, split: &Split, value: &Value) -> Scope {
        if let Some(named) = split.named.get(value) {
            return named.clone();
        }
        match split.fitting(value).as_slice() {
            [] => split.others.clone(),
            scopes => self.common(scopes),
        }
    }

    /// With `Allow`, what either covers. With `Deny`, what both do.
    fn combine(&mut self, one: &Scope, other: &Scope, winner: Effect) -> Scope {
        let (Some(first), Some(second)) = (&one.split, &other.split) else {
            let (uniform, rest) = if one.split.is_none() { (one, other) } else { (other, one) };
            return if *uniform == winner.scope() { uniform.clone() } else { rest.clone() };
        };
        if one == other {
            return one.clone();
        }
        let key = (one.clone(), other.clone(), winner);
        if let Some(known) = self.combined.get(&key) {
            return known.clone();
        }
        let combined = if first.level < second.level {
            self.combine_each(first, other, winner)
        } else if second.level < first.level {
            self.combine_each(second, one, winner)
        } else if first.named.len() < second.named.len() {
            self.combine_splits(second, first, winner)
        } else {
            self.combine_splits(first, second, winner)
        };
        self.combined.insert(key, combined.clone());
        combined
    }

    /// For a `scope` that is the same in all the cases of `split`.
    fn combine_each(&mut self, split: &Split, scope: &Scope, winner: Effect) -> Scope {
        let named = split.named.iter();
        let named = named.map(|(value, own)| (value.clone(), self.combine(own, scope, winner)));
        let named = named.collect();
        let others = self.combine(&split.others, scope, winner);
        self.split(split.level, named, others)
    }

    /// For two splits of one level. It visits the cases of `large` only if `small` changes them.
    fn combine_splits(&mut self, large: &Split, small: &Split, winner: Effect) -> Scope {
        let mut named = BTreeMap::new();
        for (value, own) in &small.named {
            let case = self.case(large, value);
            named.insert(value.clone(), self.combine(own, &case, winner));
        }
        if small.has_globs() {
            let globs: Vec<_> = small.named.keys().filter(|it| it.as_glob().is_some()).collect();
            for (value, own) in &large.named {
                // A few globs are quicker to try than to look up.
                let may_fit =
                    globs.len() > FEW_GLOBS || globs.iter().any(|it| it.is_glob_for(value));
                if may_fit && !named.contains_key(value) {
                    let case = self.case(small, value);
                    named.insert(value.clone(), self.combine(own, &case, winner));
                }
            }
        }
        if small.others == winner.unselected() {
            let mut split = large.copy();
            split.index_globs(named.keys());
            for (value, scope) in named {
                if scope == split.others {
                    split.named.remove(&value);
                } else {
                    split.named.insert(value, scope);
                }
            }
            return Scope::from_split(split);
        }
        if small.others != winner.scope() {
            for (value, own) in &large.named {
                if !named.contains_key(value) {
                    named.insert(value.clone(), self.combine(own, &small.others, winner));
                }
            }
        }
        let others = self.combine(&large.others, &small.others, winner);
        self.split(large.level, named.into_iter().collect(), others)
    }

    fn split(&mut self, level: Level, named: Named, others: Scope) -> Scope {
        let known = self.splits.entry((level, named, others));
        let scope = known.or_insert_with_key(|(level, named, others)| {
            Scope::split(*level, named.iter().cloned(), others.clone())
        });
        scope.clone()
    }
}
