//! One recorded target: every path that it ever had, and what each held after each step.
//!
//! A track never changes. A moment in it is a position, the number of steps played, so any number
//! of readers can each be at their own.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::gnmi::typed_value::Value;
use gnmid_schema::{Elem, split_prefix, without_module};

pub(crate) type NodeId = usize;

#[derive(Default)]
pub(crate) struct Track {
    pub(crate) name: String,
    /// The root of each origin.
    pub(crate) roots: BTreeMap<String, NodeId>,
    nodes: Vec<Node>,
    /// A parent's children with a name and keys: one, unless modules share the name.
    by_elem: HashMap<(NodeId, Elem), Vec<NodeId>>,
    pub(crate) steps: Vec<Step>,
    /// The leaves of each notification that repeats a path.
    pub(crate) repeating: Vec<Vec<NodeId>>,
}

pub(crate) struct Step {
    /// Since the start, at the recorded speed.
    pub(crate) at: Duration,
    /// The leaves that it writes or removes.
    pub(crate) touched: Vec<NodeId>,
}

#[derive(Default)]
pub(crate) struct Node {
    /// Its name has no module.
    pub(crate) elem: Elem,
    pub(crate) module: Option<String>,
    /// Whether the target gave the module in paths, and in JSON.
    pub(crate) is_qualified_in_paths: bool,
    pub(crate) is_qualified_in_json: bool,
    pub(crate) opacity: Option<Opacity>,
    parent: NodeId,
    pub(crate) depth: usize,
    pub(crate) children: BTreeMap<String, Vec<NodeId>>,
    /// Its own place in the tree's order, and those of all that is below it.
    pub(crate) ranks: Range<usize>,
    /// By position.
    pub(crate) history: Vec<(usize, State)>,
}

/// Why a value is kept whole, though it has parts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Opacity {
    UnknownKeys,
    Protobuf,
}

#[derive(Clone)]
pub(crate) enum State {
    Present(RecordedValue),
    /// Removed along with its ancestor at `depth`: by a delete, or by an atomic notification.
    Gone {
        depth: usize,
        is_replaced: bool,
    },
}

#[derive(Clone)]
pub(crate) struct RecordedValue {
    pub(crate) value: Value,
    /// The depth of the update that brought it: less than its own, if that was a JSON subtree.
    pub(crate) update_depth: u8,
    /// The depth of its atomic notification's prefix.
    pub(crate) atomic_depth: Option<u8>,
    /// All that its notification gave the leaf, this being the last, if that repeats any path.
    pub(crate) series: Option<Arc<Series>>,
}

/// One leaf's part in a notification that repeats a path. Some targets send the entries of a keyless
/// list in that way, and then only the order of the updates tells which values belong together.
pub(crate) struct Series {
    /// The notification's index in [`Track::repeating`].
    pub(crate) notification: usize,
    /// Each with the index of its update, in that order.
    pub(crate) values: Vec<(usize, RecordedValue)>,
}

impl RecordedValue {
    /// The values that its notification gave the leaf, in their order.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Value> {
        let series = self.series.iter().flat_map(|series| &series.values);
        let alone = self.series.is_none().then_some(&self.value);
        series.map(|(_, recorded)| &recorded.value).chain(alone)
    }

    /// What the update at `index` of its notification gave the leaf, if it is part of a series.
    pub(crate) fn in_update(&self, index: usize) -> Option<&Self> {
        let values = &self.series.as_ref()?.values;
        Some(&values[values.binary_search_by_key(&index, |&(at, _)| at).ok()?].1)
    }
}

impl Node {
    pub(crate) fn value_at(&self, position: usize) -> Option<&RecordedValue> {
        match self.state(position)? {
            State::Present(recorded) => Some(recorded),
            State::Gone { .. } => None,
        }
    }

    pub(crate) fn state(&self, position: usize) -> Option<&State> {
        let past = self.history.partition_point(|&(since, _)| since <= position);
        self.history.get(past.checked_sub(1)?).map(|(_, state)| state)
    }

    /// A name without a module stands for that name in any.
    pub(crate) fn is_in(&self, module: Option<&str>) -> bool {
        module.zip(self.module.as_deref()).is_none_or(|(one, other)| one == other)
    }

    pub(crate) fn name(&self, is_qualified: bool) -> String {
        match self.module.as_ref().filter(|_| is_qualified) {
            Some(module) => format!("{module}:{}", self.elem.name),
            None => self.elem.name.clone(),
        }
    }
}

impl std::ops::Index<NodeId> for Track {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl std::ops::IndexMut<NodeId> for Track {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id]
    }
}

impl Track {
    pub(crate) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub(crate) fn size(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn add_root(&mut self, origin: &str) -> NodeId {
        *self.roots.entry(origin.to_owned()).or_insert_with(|| {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        })
    }

    /// The child that `elem` names, which is added if it is new.
    pub(crate) fn add_child(&mut self, parent: NodeId, elem: &Elem) -> NodeId {
        let (module, name) = split_prefix(&elem.name);
        let key = (parent, Elem { name: name.to_owned(), keys: elem.keys.clone() });
        let mut known = self.by_elem.get(&key).into_iter().flatten().copied();
        let id = known.find(|&id| self[id].is_in(module)).unwrap_or(self.size());
        if id == self.size() {
            let depth = self[parent].depth + 1;
            self.nodes.push(Node { elem: key.1.clone(), parent, depth, ..Node::default() });
            self[parent].children.entry(name.to_owned()).or_default().push(id);
            self.by_elem.entry(key).or_default().push(id);
        }
        if self[id].module.is_none() {
            self[id].module = module.map(str::to_owned);
        }
        id
    }

    /// The children of `parent` that have just the name and the keys of `elem`, if it has keys.
    pub(crate) fn exact_entries(&self, parent: NodeId, elem: &Elem) -> Option<Vec<NodeId>> {
        let elem = Elem { name: without_module(&elem.name).into(), keys: elem.keys.clone() };
        (!elem.keys.is_empty()).then(|| self.by_elem.get(&(parent, elem)).cloned())?
    }

    /// The children of `parent` that may be what `elem` names.
    pub(crate) fn candidates(&self, parent: NodeId, elem: &Elem) -> Vec<NodeId> {
        let (name, children) = (without_module(&elem.name), &self[parent].children);
        if name == "*" || name == "..." {
            return children.values().flatten().copied().collect();
        }
        let is_open = elem.keys.iter().any(|(_, value)| value == "*");
        let exact = self.exact_entries(parent, elem).filter(|_| !is_open);
        exact.or_else(|| children.get(name).cloned()).unwrap_or_default()
    }

    /// Whether it has a top-level node in the module `name`.
    pub(crate) fn has_module(&self, name: &str) -> bool {
        let mut tops = self.roots.values().flat_map(|&root| self[root].children.values().flatten());
        tops.any(|&top| self[top].module.as_deref() == Some(name))
    }

    /// `top` and all that is below it, in the tree's order.
    pub(crate) fn subtree(&self, top: NodeId) -> impl Iterator<Item = NodeId> {
        let mut pending = vec![top];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            pending.extend(self[id].children.values().flatten().rev());
            Some(id)
        })
    }

    /// `id` and its ancestors, up to the root.
    pub(crate) fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| (self[id].depth > 0).then_some(self[id].parent))
    }

    /// The ancestor at `depth`, or `id` itself if it is no deeper.
    pub(crate) fn ancestor(&self, id: NodeId, depth: usize) -> NodeId {
        self.ancestry(id).find(|&id| self[id].depth <= depth).unwrap_or(id)
    }

    /// Numbers the nodes, once they are all there.
    pub(crate) fn rank(&mut self) {
        let order: Vec<_> = self.roots.values().flat_map(|&root| self.subtree(root)).collect();
        for (rank, &id) in order.iter().enumerate().rev() {
            let last = self[id].children.values().flatten().next_back();
            self[id].ranks = rank..last.map_or(rank + 1, |&last| self[last].ranks.end);
        }
    }
}

/// The name under which an origin is kept.
pub(crate) fn origin_name(origin: &str) -> &str {
    if origin.is_empty() { "openconfig" } else { origin }
}
