//! A part of a tree that is marked out by paths, keys included.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::zip;

use gnmid_schema::{Edge, Key, KeyFilter, Node, NodeId, Path, Schema, Selector, Value};

use crate::data::branch_or_empty;
use crate::{Branch, Data, Item, View};

/// What is covered at one place and below it. Overlapping paths are worked out beforehand, so a
/// walk of the data follows it with one pointer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scope {
    /// Whether the place itself is covered, and with it every child that is not listed.
    is_inside: bool,
    children: BTreeMap<NodeId, Instances>,
}

/// The scopes of one child's instances. The first that fits an entry is its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Instances {
    exact: BTreeMap<Key, Scope>,
    /// Those that give more keys come first.
    partial: Vec<(Pattern, Scope)>,
    others: Scope,
}

/// A value, or none for any, for each key of a list.
type Pattern = Vec<Option<Value>>;

static EVERYTHING: Scope = Scope { is_inside: true, children: BTreeMap::new() };
static NOTHING: Scope = Scope { is_inside: false, children: BTreeMap::new() };

/// The edges that leave one place.
struct Rules<'a> {
    /// The groups that do not cover the place yet.
    allow: Vec<Vec<&'a Edge>>,
    deny: Vec<&'a Edge>,
}

impl Scope {
    /// What every group in `allow` selects, less what `deny` does. An empty group selects all.
    pub fn new(schema: &Schema, allow: &[&[Selector]], deny: &[Selector]) -> Self {
        fn edges(selectors: &[Selector]) -> Vec<&Edge> {
            selectors.iter().flat_map(|selector| &selector.edges).collect()
        }
        let allow = allow.iter().filter(|group| !group.is_empty()).map(|group| edges(group));
        Rules { allow: allow.collect(), deny: edges(deny) }.scope(schema)
    }

    /// Whether it leaves nothing out.
    pub fn is_everything(&self) -> bool {
        self.is_inside && self.children.is_empty()
    }

    /// Whether it covers anything that `selector` selects.
    pub fn intersects(&self, selector: &Selector) -> bool {
        if selector.edges.is_empty() {
            return !self.is_nothing();
        }
        selector.edges.iter().any(|edge| match (self.children.get(&edge.node), &edge.keys) {
            (None, _) => self.is_inside,
            (_, KeyFilter::Exact(key)) => self.below(edge.node, Some(key)).intersects(&edge.next),
            (Some(instances), _) => instances.all().any(|scope| scope.intersects(&edge.next)),
        })
    }

    /// Whether it covers all that is at `path`.
    pub fn covers(&self, path: &Path) -> bool {
        let place = path.0.iter().try_fold(self, |scope, step| {
            let is_uneven = step.key.is_none()
                && scope.children.get(&step.node).is_some_and(|list| list.all().count() > 1);
            (!is_uneven).then(|| scope.below(step.node, step.key.as_ref()))
        });
        place.is_some_and(Self::is_everything)
    }

    /// The start of `path`, as far as it leads to anything that is covered.
    pub fn visible_part(&self, path: &Path) -> Path {
        let mut scope = self;
        let steps = path.0.iter().take_while(|step| {
            scope = scope.below(step.node, step.key.as_ref());
            !scope.is_nothing()
        });
        Path(steps.cloned().collect())
    }

    /// Whether it covers every value in `data`, to be written at `path`, and leads to every entry.
    pub fn admits(&self, schema: &Schema, path: &Path, data: &Data) -> bool {
        let Some((last, above)) = path.0.split_last() else {
            return self.admits_instance(schema, branch_or_empty(Some(data)));
        };
        let parent =
            above.iter().fold(self, |scope, step| scope.below(step.node, step.key.as_ref()));
        let Some(key) = &last.key else { return parent.admits_child(schema, last.node, data) };
        parent.below(last.node, Some(key)).admits_instance(schema, branch_or_empty(Some(data)))
    }

    fn admits_instance(&self, schema: &Schema, branch: &Branch) -> bool {
        self.is_everything()
            || (!self.is_nothing()
                && branch.iter().all(|(node, data)| self.admits_child(schema, node, data)))
    }

    fn admits_child(&self, schema: &Schema, node: NodeId, data: &Data) -> bool {
        self.reaches(&schema[node])
            && match data {
                Data::Value(_) => true,
                Data::Branch(branch) => self.below(node, None).admits_instance(schema, branch),
                Data::List(entries) => entries
                    .iter()
                    .all(|(key, entry)| self.below(node, Some(key)).admits_instance(schema, entry)),
            }
    }

    /// The first of `changes`, a view of the place that this is the scope of, that is not covered.
    pub fn first_outside(&self, changes: View<'_>) -> Option<Path> {
        if self.is_everything() {
            return None;
        }
        changes.children().filter(|(node, _)| !node.is_key()).find_map(|(node, item)| {
            let outside = |key: Option<&Key>, item| {
                let scope = self.below(node.id, key);
                let below = match item {
                    Item::RemovedBranch(view) if node.is_structural() => scope.first_outside(view),
                    Item::Branch(view) if !view.is_shown_itself() && !view.is_moved() => {
                        scope.first_outside(view)
                    }
                    _ if !scope.is_inside => Some(Path::default()),
                    Item::Branch(view) | Item::RemovedBranch(view) => scope.first_outside(view),
                    _ => None,
                }?;
                let mut path = Path::default().join(node.id, key.cloned());
                path.0.extend(below.0);
                Some(path)
            };
            match item {
                Item::List(list) if !node.is_keyless_list() => {
                    list.entries().find_map(|(key, entry)| outside(Some(key), entry))
                }
                _ => outside(None, item),
            }
        })
    }

    /// A scope made of those of its children, each for the entries with the given key values.
    /// Where two patterns fit one entry, a third must stand for both. A container has no keys.
    pub fn of_parts(is_inside: bool, mut parts: Vec<(NodeId, Vec<Option<Value>>, Self)>) -> Self {
        parts.sort_by_key(|(_, pattern, _)| pattern.iter().filter(|value| value.is_none()).count());
        let mut scope = Self { is_inside, children: BTreeMap::new() };
        let unlisted = scope.unlisted();
        for (node, pattern, part) in parts {
            let instances = scope.children.entry(node).or_insert_with(|| Instances {
                exact: BTreeMap::new(),
                partial: Vec::new(),
                others: unlisted.clone(),
            });
            instances.add(pattern, part);
        }
        scope.children.retain(|_, instances| instances.all().any(|inner| inner != unlisted));
        scope
    }

    /// The key values by which it tells a child's entries apart, each with its position.
    pub fn named_keys(&self, child: NodeId) -> Vec<(usize, &Value)> {
        let Some(Instances { exact, partial, .. }) = self.children.get(&child) else {
            return Vec::new();
        };
        let mut named: Vec<_> =
            exact.keys().flat_map(|key| key.values().iter().enumerate()).collect();
        for (pattern, _) in partial {
            named.extend(zip(0.., pattern).filter_map(|(at, value)| Some((at, value.as_ref()?))));
        }
        named
    }

    /// The scopes of all of a child's instances.
    pub fn all_below(&self, child: NodeId) -> impl Iterator<Item = &Self> {
        self.children.get(&child).into_iter().flat_map(Instances::all)
    }

    /// The scope of a child's entries with these key values. `None` is any that it does not name.
    pub fn below_pattern(&self, child: NodeId, pattern: &[Option<Value>]) -> &Self {
        if let Some(values) = pattern.iter().cloned().collect() {
            return self.below(child, Some(&Key::new(values)).filter(|_| !pattern.is_empty()));
        }
        let Some(instances) = self.children.get(&child) else { return self.unlisted() };
        instances.by_pattern(|position| pattern.get(position)?.as_ref())
    }

    /// Whether it covers the place itself.
    pub fn is_inside(&self) -> bool {
        self.is_inside
    }

    /// Whether it covers nothing, here or below.
    pub fn is_nothing(&self) -> bool {
        !self.is_inside && self.children.is_empty()
    }

    /// Whether it covers anything in a child. The keys of an entry on the way are in every path.
    pub(crate) fn reaches(&self, child: &Node) -> bool {
        match self.children.get(&child.id) {
            _ if child.is_key() => !self.is_nothing(),
            Some(instances) => instances.all().any(|scope| !scope.is_nothing()),
            None => self.is_inside,
        }
    }

    pub(crate) fn below(&self, child: NodeId, key: Option<&Key>) -> &Self {
        let Some(instances) = self.children.get(&child) else { return self.unlisted() };
        let Some(key) = key else { return &instances.others };
        let by_pattern = || instances.by_pattern(|position| key.values().get(position));
        instances.exact.get(key).unwrap_or_else(by_pattern)
    }

    fn unlisted(&self) -> &'static Self {
        if self.is_inside { &EVERYTHING } else { &NOTHING }
    }
}

impl Instances {
    fn add(&mut self, pattern: Pattern, scope: Scope) {
        match pattern.iter().cloned().collect() {
            _ if pattern.iter().all(Option::is_none) => self.others = scope,
            Some(values) => drop(self.exact.insert(Key::new(values), scope)),
            None => self.partial.push((pattern, scope)),
        }
    }

    /// The scope of an entry that is not named exactly, given its value for each key.
    fn by_pattern<'v>(&self, value_at: impl Fn(usize) -> Option<&'v Value>) -> &Scope {
        let fits = |pattern: &Pattern| {
            let mut wanted = pattern.iter().map(Option::as_ref).enumerate();
            wanted.all(|(position, wanted)| wanted.is_none() || wanted == value_at(position))
        };
        let found = self.partial.iter().find(|(pattern, _)| fits(pattern));
        found.map_or(&self.others, |(_, scope)| scope)
    }

    fn all(&self) -> impl Iterator<Item = &Scope> {
        let partial = self.partial.iter().map(|(_, scope)| scope);
        self.exact.values().chain(partial).chain([&self.others])
    }
}

impl<'a> Rules<'a> {
    fn scope(&self, schema: &Schema) -> Scope {
        // An entry cannot be shown without its keys.
        if self.allow.iter().any(Vec::is_empty)
            || self.deny.iter().any(|edge| schema[edge.node].is_key())
        {
            return NOTHING.clone();
        }
        let mut parts = Vec::new();
        for node in self.edges().map(|edge| edge.node).collect::<BTreeSet<_>>() {
            for pattern in self.patterns(&schema[node]) {
                let scope = self.follow(schema, &schema[node], &pattern);
                parts.push((node, pattern, scope));
            }
        }
        Scope::of_parts(self.allow.is_empty(), parts)
    }

    /// The patterns that the edges give for `node`, and the one that fits every instance.
    fn patterns(&self, node: &Node) -> BTreeSet<Pattern> {
        let mut patterns = BTreeSet::from([pattern(node, &KeyFilter::All)]);
        for edge in self.edges().filter(|edge| edge.node == node.id) {
            // An entry that fits two patterns must find one that stands for both.
            let own = pattern(node, &edge.keys);
            let joint: Vec<_> = patterns.iter().filter_map(|other| both(&own, other)).collect();
            patterns.extend(joint);
        }
        patterns
    }

    /// The scope of the instances of `node` that fit `entries`, and no narrower pattern.
    fn follow(&self, schema: &Schema, node: &Node, entries: &Pattern) -> Scope {
        // None if an edge ends here.
        let onward = |edges: &Vec<&'a Edge>| {
            let taken = edges.iter().filter(|edge| {
                edge.node == node.id
                    && both(&pattern(node, &edge.keys), entries).as_ref() == Some(entries)
            });
            let next = taken.map(|&edge| (!edge.is_last()).then_some(&edge.next.edges));
            Some(next.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
        };
        let Some(deny) = onward(&self.deny) else { return NOTHING.clone() };
        Rules { allow: self.allow.iter().filter_map(onward).collect(), deny }.scope(schema)
    }

    fn edges(&self) -> impl Iterator<Item = &'a Edge> {
        self.allow.iter().flatten().chain(&self.deny).copied()
    }
}

fn pattern(node: &Node, keys: &KeyFilter) -> Pattern {
    match keys {
        KeyFilter::All => vec![None; node.keys().len()],
        KeyFilter::Exact(key) => key.values().iter().cloned().map(Some).collect(),
        KeyFilter::Partial(values) => values.clone(),
    }
}

/// The pattern of the entries that fit both, if any can.
fn both(one: &Pattern, other: &Pattern) -> Option<Pattern> {
    let joint = zip(one, other).map(|values| match values {
        (Some(one), Some(other)) if one != other => None,
        (one, other) => Some(one.clone().or_else(|| other.clone())),
    });
    joint.collect()
}
