//! Paths with wildcards, expanded against a schema.

use std::cell::Cell;
use std::collections::HashMap;

use crate::key_readings::key_readings;
use crate::path::key_names;
use crate::path_text::{split_prefix, without_module};
use crate::{Elem, Input, Key, Node, NodeId, Origin, Path, PathError, PathText, Schema, Value};

const ANY_NAME: &str = "*";
const ANY_DEPTH: &str = "...";
const ANY_KEY: &str = "*";

/// The schema nodes that a path matches, as a tree of the ways to them.
///
/// A selector without edges selects the place that it has reached, and all below it. So does
/// one that reaches a keyless list, whose entries no path can tell apart.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Selector {
    /// The ways on. Those to one node are next to each other, and may share entries.
    pub edges: Vec<Edge>,
}

/// One level of a selector.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    /// The node.
    pub node: NodeId,
    /// Which entries, if it is a list.
    pub keys: KeyFilter,
    /// The element that matched it, unless `...` did. Replies repeat its spelling.
    pub spelling: Option<Elem>,
    /// What is selected from there.
    pub next: Selector,
}

/// Which entries of a list are meant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KeyFilter {
    /// All of them.
    All,
    /// One.
    Exact(Key),
    /// Those with the given values, which are in the order of the `key` statement.
    Partial(Vec<Option<Value>>),
}

impl Elem {
    /// Whether its name is `*` or `...`.
    pub fn is_wildcard(&self) -> bool {
        self.name == ANY_NAME || self.name == ANY_DEPTH
    }

    /// The value that it gives for a key, unless that is left open.
    pub fn key(&self, name: &str) -> Option<&str> {
        let (_, value) = self.keys.iter().find(|(given, _)| without_module(given) == name)?;
        (value != ANY_KEY).then_some(value)
    }
}

impl KeyFilter {
    pub(crate) fn new(
        schema: &Schema,
        node: &Node,
        given: &[(String, String)],
    ) -> Result<Self, PathError> {
        let mut values = vec![None; node.keys().len()];
        for (name, text) in given {
            let (index, leaf) = key_leaf(schema, node, name)?;
            if text != ANY_KEY {
                let value = schema.value(leaf, Input::Text(text));
                let fail =
                    |error| PathError::KeyValue { key: name.clone(), error: Box::new(error) };
                values[index] = Some(value.map_err(fail)?);
            }
        }
        Ok(Self::of_values(values))
    }

    /// One for each reading of the keys. Their values may be [globs](Value::glob).
    fn of_every_reading(
        schema: &Schema,
        node: &Node,
        given: &[(String, String)],
    ) -> Result<Vec<Self>, PathError> {
        let mut filters = vec![vec![None; node.keys().len()]];
        for (name, text) in given {
            let (index, leaf) = key_leaf(schema, node, name)?;
            let fail = |error| PathError::KeyValue { key: name.clone(), error: Box::new(error) };
            let readings = key_readings(schema, leaf, text).map_err(fail)?;
            for mut values in std::mem::take(&mut filters) {
                for reading in &readings {
                    values[index].clone_from(reading);
                    filters.push(values.clone());
                }
            }
        }
        Ok(filters.into_iter().map(Self::of_values).collect())
    }

    fn of_values(values: Vec<Option<Value>>) -> Self {
        match values.iter().flatten().count() {
            0 => Self::All,
            all if all == values.len() => {
                Self::Exact(Key::new(values.into_iter().flatten().collect()))
            }
            _ => Self::Partial(values),
        }
    }

    /// The value that it gives for the key at `position`, unless that is left open.
    pub fn value(&self, position: usize) -> Option<&Value> {
        match self {
            Self::All => None,
            Self::Exact(key) => key.values().get(position),
            Self::Partial(values) => values.get(position)?.as_ref(),
        }
    }

    /// Whether the entry with this key is meant.
    pub fn matches(&self, key: &Key) -> bool {
        match self {
            Self::All => true,
            Self::Exact(wanted) => wanted == key,
            Self::Partial(wanted) => std::iter::zip(wanted, key.values())
                .all(|(wanted, value)| wanted.as_ref().is_none_or(|wanted| wanted == value)),
        }
    }
}

/// The key of `node` that has this name, and its position.
fn key_leaf<'a>(
    schema: &'a Schema,
    node: &Node,
    name: &str,
) -> Result<(usize, &'a Node), PathError> {
    let mut keys = node.keys().iter().map(|&key| &schema[key]).enumerate();
    keys.find(|(_, key)| key.name == without_module(name)).ok_or_else(|| PathError::NotAKey {
        node: node.name.to_string(),
        key: name.to_owned(),
        keys: key_names(schema, node),
    })
}

impl Selector {
    /// Expands a path. The root path gives an edge to each top-level node of the origin.
    pub fn new(schema: &Schema, origin: &Origin, elems: &[Elem]) -> Result<Self, PathError> {
        Self::counting(schema, origin, elems, &Cell::default())
    }

    /// The same, adding to `visits` the nodes that `*` and `...` try.
    pub fn counting(
        schema: &Schema,
        origin: &Origin,
        elems: &[Elem],
        visits: &Cell<usize>,
    ) -> Result<Self, PathError> {
        let expand = |origin: &Origin| Self::expand(schema, origin, elems, visits);
        origin.resolve_among_namesakes(schema, elems, visits, expand)
    }

    /// The same, going by the first name alone where top-level names clash.
    pub(crate) fn expand(
        schema: &Schema,
        origin: &Origin,
        elems: &[Elem],
        visits: &Cell<usize>,
    ) -> Result<Self, PathError> {
        Expansion::new(schema, origin, elems, visits)?.finish()
    }

    /// Selects all that a path could mean: a name in every module that has it, and a key with and
    /// without its quote marks. A key with a `*` in it becomes a [glob](Value::glob), so the result
    /// is for making a scope, and not for reading data.
    pub fn of_every_reading(schema: &Schema, elems: &[Elem]) -> Result<Self, PathError> {
        let (origin, visits) = (schema.whole(), Cell::default());
        let expansion = Expansion::new(schema, &origin, elems, &visits)?;
        Expansion { takes_every_reading: true, ..expansion }.finish()
    }

    /// Selects these top-level nodes.
    pub fn of_nodes(nodes: impl Iterator<Item = NodeId>) -> Self {
        let edge =
            |node| Edge { node, keys: KeyFilter::All, spelling: None, next: Self::default() };
        Self { edges: nodes.map(edge).collect() }
    }

    /// Selects what `path` names. Its lists without a key are selected whole.
    pub fn of_path(path: &Path) -> Self {
        path.0.iter().rev().fold(Self::default(), |next, step| {
            let keys = step.key.clone().map_or(KeyFilter::All, KeyFilter::Exact);
            Self { edges: vec![Edge { node: step.node, keys, spelling: None, next }] }
        })
    }

    /// The nodes at which it ends.
    pub fn targets(&self) -> Vec<NodeId> {
        let of_edge =
            |edge: &Edge| if edge.is_last() { vec![edge.node] } else { edge.next.targets() };
        self.edges.iter().flat_map(of_edge).collect()
    }

    /// The way to the first of its targets, with the keys that it gives in full.
    pub fn first_path(&self) -> Path {
        let mut path = Path::default();
        for edge in std::iter::successors(self.edges.first(), |edge| edge.next.edges.first()) {
            let key = if let KeyFilter::Exact(key) = &edge.keys { Some(key) } else { None };
            path.push(edge.node, key.cloned());
        }
        path
    }

    /// Selects what any of `selectors` does. Parts that overlap without being equal stay apart.
    pub fn union<'a>(selectors: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut groups = Vec::<(&Edge, Vec<&Self>)>::new();
        let mut by_step = HashMap::new();
        for edge in selectors.into_iter().flat_map(|selector| &selector.edges) {
            let step = (edge.node, &edge.keys, &edge.spelling);
            let index = *by_step.entry(step).or_insert(groups.len());
            match groups.get_mut(index) {
                Some((_, onward)) => onward.push(&edge.next),
                None => groups.push((edge, vec![&edge.next])),
            }
        }
        groups.sort_by_key(|(edge, _)| edge.node);
        let edges = groups.into_iter().map(|(edge, onward)| {
            let is_last = onward.iter().any(|next| next.edges.is_empty());
            let next = if is_last { Self::default() } else { Self::union(onward) };
            Edge { node: edge.node, keys: edge.keys.clone(), spelling: edge.spelling.clone(), next }
        });
        Self { edges: edges.collect() }
    }
}

impl Edge {
    /// Whether everything below it is selected.
    pub fn is_last(&self) -> bool {
        self.next.edges.is_empty()
    }
}

/// Drops each `...` that adds nothing: at the end, or after another with only `*` between.
fn simplify(elems: &[Elem]) -> Result<Vec<&Elem>, PathError> {
    let mut kept: Vec<&Elem> = Vec::new();
    let mut follows_any_depth = false;
    for elem in elems {
        if elem.name.is_empty() {
            return Err(PathError::EmptyName);
        }
        if elem.name == ANY_DEPTH {
            if let Some((key, _)) = elem.keys.first() {
                let node = elem.name.clone();
                return Err(PathError::NotAKey { node, key: key.clone(), keys: Vec::new() });
            }
            if follows_any_depth {
                continue;
            }
        }
        if elem.name != ANY_NAME || !elem.keys.is_empty() {
            follows_any_depth = elem.name == ANY_DEPTH;
        }
        kept.push(elem);
    }
    kept.pop_if(|last| last.name == ANY_DEPTH);
    Ok(kept)
}

/// Walks the schema once, tracking every position in the path that the walk could be at.
struct Expansion<'a> {
    schema: &'a Schema,
    origin: &'a Origin,
    elems: Vec<&'a Elem>,
    takes_every_reading: bool,
    /// The best explanation, should nothing match.
    error: Option<PathError>,
    /// The last position that the walk has tried.
    furthest: usize,
    /// The nodes below which that position was tried. Only a failed walk is repeated to list them.
    dead_ends: Option<Vec<NodeId>>,
    visits: &'a Cell<usize>,
}

/// A step of the walk into one child, and the positions in the path that it leads to.
struct Way<'a> {
    node: NodeId,
    keys: KeyFilter,
    spelling: Option<&'a Elem>,
    positions: Vec<usize>,
}

impl<'a> Expansion<'a> {
    fn new(
        schema: &'a Schema,
        origin: &'a Origin,
        elems: &'a [Elem],
        visits: &'a Cell<usize>,
    ) -> Result<Self, PathError> {
        Ok(Self {
            schema,
            origin,
            elems: simplify(elems)?,
            takes_every_reading: false,
            error: None,
            furthest: 0,
            dead_ends: None,
            visits,
        })
    }

    fn finish(mut self) -> Result<Selector, PathError> {
        if self.elems.is_empty() {
            return Ok(Selector::of_nodes(self.origin.roots().iter().copied()));
        }
        match self.below(NodeId::ROOT, &[0]) {
            edges if edges.is_empty() => Err(self.explain()),
            edges => Ok(Selector { edges }),
        }
    }

    fn below(&mut self, parent: NodeId, positions: &[usize]) -> Vec<Edge> {
        let mut edges = Vec::new();
        for way in self.ways(parent, positions) {
            let mut next = Selector::default();
            if !way.positions.contains(&self.elems.len()) {
                next.edges = self.below(way.node, &way.positions);
                if next.edges.is_empty() {
                    continue;
                }
                if self.schema[way.node].is_keyless_list() {
                    next.edges.clear();
                }
            }
            let Way { node, keys, spelling, .. } = way;
            edges.push(Edge { node, keys, spelling: spelling.cloned(), next });
        }
        edges
    }

    /// Why the walk found nothing.
    fn explain(mut self) -> PathError {
        if let Some(error) = self.error {
            return error;
        }
        let (matched, rest) = self.elems.split_at(self.furthest);
        let Some(elem) = rest.first().filter(|elem| !elem.is_wildcard()) else {
            return PathError::NoMatch;
        };
        let parent = PathText(matched.iter().copied().cloned().collect()).to_string();
        let name = elem.name.clone();
        self.dead_ends = Some(Vec::new());
        self.below(NodeId::ROOT, &[0]);
        let children = self.dead_ends.iter().flatten().flat_map(|&node| self.children(node));
        let suggestion = self.schema.suggest(&name, children.map(|node| &self.schema[node]));
        PathError::Unknown { parent, name, suggestion }
    }

    fn ways(&mut self, parent: NodeId, positions: &[usize]) -> Vec<Way<'a>> {
        let mut steps = Vec::new();
        for &start in positions {
            // `...` may match nothing, which lets the element after it match here.
            let position = start + usize::from(self.elems[start].name == ANY_DEPTH);
            let elem = self.elems[position];
            for node in self.candidates(parent, position) {
                let mut step = |keys| steps.push((node, keys, Some(elem), position + 1));
                let stepped = if self.takes_every_reading {
                    KeyFilter::of_every_reading(self.schema, &self.schema[node], &elem.keys)
                        .map(|filters| filters.into_iter().for_each(&mut step))
                } else {
                    KeyFilter::new(self.schema, &self.schema[node], &elem.keys).map(step)
                };
                if let Err(error) = stepped
                    && !elem.is_wildcard()
                {
                    self.error = Some(error);
                }
            }
            if position != start {
                for node in self.children(parent) {
                    steps.push((node, KeyFilter::All, None, start));
                }
            }
        }
        steps.sort_by_key(|&(node, ..)| node);
        let mut ways = Vec::new();
        for (node, keys, spelling, position) in steps {
            add_way(&mut ways, node, keys, spelling, position);
        }
        ways
    }

    /// The children of `parent` that the element at `position` names.
    fn candidates(&mut self, parent: NodeId, position: usize) -> Vec<NodeId> {
        self.furthest = self.furthest.max(position);
        if let Some(dead_ends) = self.dead_ends.as_mut().filter(|_| position == self.furthest) {
            dead_ends.push(parent);
        }
        let name = &self.elems[position].name;
        if name == ANY_NAME {
            return self.children(parent);
        }
        if self.takes_every_reading {
            let (qualifier, name) = split_prefix(name);
            let named = self.schema.children_named(parent, name).filter(|node| {
                let module = &self.schema[node.module];
                qualifier.is_none_or(|it| module.name == it || module.prefix == it)
            });
            return named.map(|node| node.id).collect();
        }
        if self.elems[..position].iter().any(|elem| elem.is_wildcard()) {
            // Most parents lack the name, and an error for each would cost more than the walk.
            let found = self.schema.child(parent, name).map(|node| node.id);
            let is_covered =
                |node: &NodeId| parent != NodeId::ROOT || self.origin.roots().contains(node);
            return found.into_iter().filter(is_covered).collect();
        }
        match self.origin.child(self.schema, parent, name) {
            Ok(node) => vec![node.id],
            Err(error) => {
                self.error = Some(error);
                Vec::new()
            }
        }
    }

    fn children(&self, parent: NodeId) -> Vec<NodeId> {
        let children: Vec<_> = match parent {
            NodeId::ROOT => self.origin.roots().to_vec(),
            _ => self.schema[parent].children().collect(),
        };
        self.visits.set(self.visits.get().saturating_add(children.len()));
        children
    }
}

/// Ways are added in the order of their nodes, so only the last few can lead to `node`.
fn add_way<'a>(
    ways: &mut Vec<Way<'a>>,
    node: NodeId,
    keys: KeyFilter,
    spelling: Option<&'a Elem>,
    position: usize,
) {
    let mut to_node = ways.iter_mut().rev().take_while(|way| way.node == node);
    match to_node.find(|way| way.keys == keys) {
        Some(way) if way.positions.contains(&position) => {}
        Some(way) => {
            way.positions.push(position);
            way.spelling = way.spelling.or(spelling);
        }
        None => ways.push(Way { node, keys, spelling, positions: vec![position] }),
    }
}
