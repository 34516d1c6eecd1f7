//! A part of a tree that is marked out by paths, keys included.

mod build;
mod globs;

use std::collections::HashSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use gnmid_schema::{Key, KeyFilter, Node, NodeId, Path, Schema, Selector, Value};
use imbl::OrdMap;

use self::globs::Globs;
use crate::data::branch_or_empty;
use crate::{Branch, Data, Item, View};

/// What is covered at one place and below it. Overlapping paths are worked out beforehand, so a
/// walk of the data follows it with one pointer.
///
/// Scopes are compared by identity: two that were made apart may differ though they cover the same.
#[derive(Clone, Debug)]
pub struct Scope {
    /// Whether the place itself is covered, and with it every child that is not named.
    is_inside: bool,
    /// None if all below the place is like it.
    split: Option<Arc<Split>>,
}

/// A choice among scopes. It names at least one case, and none that equals `others`.
#[derive(Debug)]
struct Split {
    level: Level,
    /// A case may be a [glob](Value::glob), which is for the values that are not named themselves.
    named: OrdMap<Value, Scope>,
    others: Scope,
    globs: Option<Box<Globs>>,
}

/// What a split goes by. An entry is chosen by each of its keys in turn, and then a child of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Level {
    /// The value of the key at this position.
    Key(usize),
    /// The [`label`] of a child.
    Child,
}

fn label(child: NodeId) -> Value {
    Value::Uint(child.index() as u64)
}

impl Split {
    fn case(&self, value: Option<&Value>) -> &Scope {
        let Some(value) = value else { return &self.others };
        self.named.get(value).unwrap_or_else(|| self.unnamed(value))
    }
}

impl PartialEq for Scope {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Scope {}

impl Hash for Scope {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// The splits that a search has tried in vain, each with what it looked for below them.
type Tried = HashSet<(*const Split, *const Selector)>;

impl Scope {
    /// Whether it leaves nothing out.
    pub fn is_everything(&self) -> bool {
        self.is_inside && self.split.is_none()
    }

    /// Whether it covers anything that `selector` selects.
    pub fn intersects(&self, selector: &Selector) -> bool {
        self.search(selector, &mut Tried::new())
    }

    fn search(&self, selector: &Selector, tried: &mut Tried) -> bool {
        if selector.edges.is_empty() || self.split.is_none() {
            return !self.is_nothing();
        }
        let mut edges = selector.edges.iter();
        edges.any(|edge| self.child(edge.node).search_entries(&edge.keys, &edge.next, tried))
    }

    fn search_entries(&self, keys: &KeyFilter, next: &Selector, tried: &mut Tried) -> bool {
        let Some((position, split)) = self.key_split() else { return self.search(next, tried) };
        if let Some(value) = keys.value(position) {
            return split.case(Some(value)).search_entries(keys, next, tried);
        }
        let mut cases = std::iter::once(&split.others).chain(split.named.values());
        tried.insert((split, next)) && cases.any(|case| case.search_entries(keys, next, tried))
    }

    /// Whether it covers all that is at `path`.
    pub fn covers(&self, path: &Path) -> bool {
        let place = path.0.iter().try_fold(self, |scope, step| {
            let is_uneven = step.key.is_none() && scope.child(step.node).key_split().is_some();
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
                && branch.annotations().all(|(it, _)| self.covers_annotated(schema, it.leaf))
                && branch.iter().all(|(node, data)| self.admits_child(schema, node, data)))
    }

    /// Whether it covers what an annotation is on: a leaf, or with `None` the place itself.
    fn covers_annotated(&self, schema: &Schema, leaf: Option<NodeId>) -> bool {
        // A key is in every path, so to see it is no right to annotate it.
        let leaf = leaf.filter(|&leaf| !schema[leaf].is_key());
        leaf.map_or(self.is_inside, |leaf| self.reaches(&schema[leaf]))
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
        let mut reannotated = changes.reannotated().into_iter();
        if reannotated.any(|leaf| !self.covers_annotated(changes.schema(), leaf)) {
            return Some(Path::default());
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

    /// The scopes of a child's instances, each with the key values that lead to it, by position.
    /// A value may be a glob. A case is left out if its last value makes no difference.
    pub fn instances(&self, child: NodeId) -> Vec<(Vec<(usize, &Value)>, &Self)> {
        let mut found = Vec::new();
        let mut pending = vec![(Vec::new(), self.child(child), None)];
        while let Some((values, scope, without_last)) = pending.pop() {
            let Some((position, split)) = scope.key_split() else {
                found.push((values, scope));
                continue;
            };
            for (value, case) in &split.named {
                pending.push((
                    [&values[..], &[(position, value)]].concat(),
                    case,
                    Some(&split.others),
                ));
            }
            if without_last != Some(&split.others) || split.others.key_split().is_some() {
                pending.push((values, &split.others, None));
            }
        }
        found
    }

    /// The scope of a child's entries with these key values. `None` is any that it does not name.
    /// A glob is any that fits only that glob, and the glob `*` one that fits them all.
    pub fn below_pattern(&self, child: NodeId, pattern: &[Option<Value>]) -> &Self {
        self.child(child).entry(|position| pattern.get(position)?.as_ref())
    }

    /// Whether it covers the place itself.
    pub fn is_inside(&self) -> bool {
        self.is_inside
    }

    /// Whether it covers nothing, here or below.
    pub fn is_nothing(&self) -> bool {
        !self.is_inside && self.split.is_none()
    }

    /// Whether it covers anything in a child. The keys of an entry on the way are in every path.
    pub(crate) fn reaches(&self, child: &Node) -> bool {
        let scope = if child.is_key() { self } else { self.child(child.id) };
        !scope.is_nothing()
    }

    pub(crate) fn below(&self, child: NodeId, key: Option<&Key>) -> &Self {
        self.child(child).entry(|position| key?.values().get(position))
    }

    /// The scope of a child, which for a list may still go by its keys.
    fn child(&self, child: NodeId) -> &Self {
        self.split.as_ref().map_or(self, |split| split.case(Some(&label(child))))
    }

    /// The scope of one entry of the list that this is the scope of.
    fn entry<'v>(&self, value_at: impl Fn(usize) -> Option<&'v Value>) -> &Self {
        let mut scope = self;
        while let Some((position, split)) = scope.key_split() {
            scope = split.case(value_at(position));
        }
        scope
    }

    /// Its split, if that goes by a key, with the key's position.
    fn key_split(&self) -> Option<(usize, &Split)> {
        let split = self.split.as_deref()?;
        match split.level {
            Level::Key(position) => Some((position, split)),
            Level::Child => None,
        }
    }

    fn identity(&self) -> (bool, Option<*const Split>) {
        (self.is_inside, self.split.as_ref().map(Arc::as_ptr))
    }
}
