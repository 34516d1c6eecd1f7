//! The mappings as a tree in the family's shape.

use std::iter::zip;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use gnmid_schema::{Key, Node, NodeId, Path, Schema, Value};

use crate::convert::{Converter, TypedLeaf};
use crate::xpath::VARIABLES;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MappedId(pub(crate) usize);

pub(crate) const ROOT: MappedId = MappedId(0);

/// Before a change, then after it.
pub(crate) type Sides<T> = [Option<T>; 2];

/// One key of a list in a mapping.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Constant(Value),
    /// Variables are numbered from the family's root down, whatever the file calls them.
    /// `key` is the family's key leaf.
    Variable {
        slot: usize,
        key: NodeId,
    },
}

/// One level of a mapping's path. A member of a leaf-list has itself as its key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PatternStep {
    pub(crate) node: NodeId,
    pub(crate) keys: Vec<Term>,
}

/// The values of the variables, as the family's keys hold them.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bindings(pub(crate) [Option<Value>; VARIABLES.len()]);

#[derive(Debug)]
pub(crate) enum MappedKind {
    /// A container that exists only for what is in it, or a key leaf.
    Structural,
    /// An entry or presence container, which exists when its native counterpart does.
    Presence,
    Leaf {
        to_family: Converter,
        to_native: Converter,
    },
    /// A leaf that holds a constant, or repeats a key.
    Fixed(Term),
}

/// A node of the family; for a list, the entries that fit one pattern of keys.
#[derive(Debug)]
pub(crate) struct MappedNode {
    pub(crate) step: PatternStep,
    pub(crate) kind: MappedKind,
    /// The way to its native counterpart; empty if it has none.
    pub(crate) native: Vec<PatternStep>,
    /// The mapped nodes from below the root down to this one.
    pub(crate) way: Vec<MappedId>,
    pub(crate) children: Vec<MappedId>,
    /// The `Presence` node that must exist for this to be shown. Native state needs no
    /// configuration, so its prerequisite is a read-only node or the root.
    pub(crate) prerequisite: MappedId,
    /// The fixed leaves that have this as their nearest `Presence` node.
    pub(crate) fixed: Vec<MappedId>,
}

/// Every mapped node. A parent comes before its children.
#[derive(Debug)]
pub(crate) struct Mappings {
    pub(crate) family: Arc<Schema>,
    pub(crate) native: Arc<Schema>,
    all: Vec<MappedNode>,
}

impl MappedNode {
    fn new(step: PatternStep, way: Vec<MappedId>) -> Self {
        Self {
            step,
            kind: MappedKind::Structural,
            native: Vec::new(),
            way,
            children: Vec::new(),
            prerequisite: ROOT,
            fixed: Vec::new(),
        }
    }

    /// The way to its parent.
    pub(crate) fn above(&self) -> &[MappedId] {
        self.way.split_last().map_or(&[], |(_, above)| above)
    }
}

impl PatternStep {
    /// Whether some instance fits both.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let differ = |terms: (&Term, &Term)| matches!(terms, (Term::Constant(a), Term::Constant(b)) if a != b);
        self.node == other.node && !zip(&self.keys, &other.keys).any(differ)
    }

    /// For a step in the family: `bindings` and what `key` adds, if that fits.
    pub(crate) fn bind(&self, key: &Key, bindings: &Bindings) -> Option<Bindings> {
        let mut bindings = bindings.clone();
        for (term, value) in zip(&self.keys, key.values()) {
            match term {
                Term::Constant(constant) if constant != value => return None,
                Term::Constant(_) => {}
                Term::Variable { slot, .. } => bindings.0[*slot] = Some(value.clone()),
            }
        }
        Some(bindings)
    }

    /// For a step in the family: its entry's key, if it is a list and all of that is known.
    pub(crate) fn key(&self, bindings: &Bindings) -> Option<Key> {
        match self.keys.as_slice() {
            [] => None,
            [only] => bindings.value(only).cloned().map(Key::from),
            terms => {
                let values = terms.iter().map(|term| bindings.value(term).cloned());
                values.collect::<Option<_>>().map(Key::new)
            }
        }
    }
}

impl Bindings {
    pub(crate) fn value<'a>(&'a self, term: &'a Term) -> Option<&'a Value> {
        match term {
            Term::Constant(value) => Some(value),
            Term::Variable { slot, .. } => self.0[*slot].as_ref(),
        }
    }
}

impl Mappings {
    pub(crate) fn new(family: Arc<Schema>, native: Arc<Schema>) -> Self {
        let root =
            MappedNode::new(PatternStep { node: NodeId::ROOT, keys: Vec::new() }, Vec::new());
        Self { family, native, all: vec![root] }
    }

    pub(crate) fn add(&mut self, parent: MappedId, step: PatternStep) -> MappedId {
        let id = MappedId(self.all.len());
        self.all.push(MappedNode::new(step, [&self[parent].way[..], &[id]].concat()));
        self[parent].children.push(id);
        id
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = MappedId> + use<> {
        (0..self.all.len()).map(MappedId)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &MappedNode> {
        self.all.iter()
    }

    /// The mapped nodes of one node below `parent`.
    pub(crate) fn below(&self, parent: MappedId, node: NodeId) -> impl Iterator<Item = MappedId> {
        self[parent].children.iter().copied().filter(move |&child| self[child].step.node == node)
    }

    /// The mapped node below `parent` that an instance fits, and the variables there.
    pub(crate) fn enter(
        &self,
        parent: MappedId,
        node: NodeId,
        key: Option<&Key>,
        bindings: &Bindings,
    ) -> Option<(MappedId, Bindings)> {
        self.below(parent, node).find_map(|id| match key {
            Some(key) => Some((id, self[id].step.bind(key, bindings)?)),
            None => Some((id, bindings.clone())),
        })
    }

    pub(crate) fn node(&self, mapped: &MappedNode) -> &Node {
        &self.family[mapped.step.node]
    }

    pub(crate) fn native_node(&self, mapped: &MappedNode) -> &Node {
        &self.native[mapped.native.last().map_or(NodeId::ROOT, |step| step.node)]
    }

    pub(crate) fn family_leaf(&self, node: NodeId) -> TypedLeaf<'_> {
        TypedLeaf(&self.family, &self.family[node])
    }

    /// The leaf that holds one key of a native step.
    pub(crate) fn native_key_leaf(&self, step: &PatternStep, position: usize) -> TypedLeaf<'_> {
        let keys = self.native[step.node].keys();
        TypedLeaf(&self.native, &self.native[keys.get(position).copied().unwrap_or(step.node)])
    }

    /// What a fixed leaf holds.
    pub(crate) fn fixed_value(&self, mapped: &MappedNode, bindings: &Bindings) -> Option<Value> {
        let MappedKind::Fixed(term) = &mapped.kind else { return None };
        match term {
            Term::Constant(value) => Some(value.clone()),
            Term::Variable { .. } => {
                self.family_leaf(mapped.step.node).convert(bindings.value(term)?).ok()
            }
        }
    }

    /// For a native step: `bindings` and what these key values add, if they fit.
    pub(crate) fn bind_native(
        &self,
        step: &PatternStep,
        values: &[Value],
        bindings: &Bindings,
    ) -> Option<Bindings> {
        let mut bindings = bindings.clone();
        for (position, (term, value)) in zip(&step.keys, values).enumerate() {
            let fits = match *term {
                Term::Constant(ref constant) => constant == value,
                Term::Variable { slot, key } => {
                    let from = self.native_key_leaf(step, position);
                    let value = self.family_leaf(key).convert_key(value, from).ok()?;
                    *bindings.0[slot].get_or_insert_with(|| value.clone()) == value
                }
            };
            if !fits {
                return None;
            }
        }
        Some(bindings)
    }

    /// The key values of a native step, with `None` for a variable that is not bound.
    pub(crate) fn native_pattern(
        &self,
        step: &PatternStep,
        bindings: &Bindings,
    ) -> Result<Vec<Option<Value>>, String> {
        let value = |(position, term): (usize, &Term)| match (term, bindings.value(term)) {
            (&Term::Variable { key, .. }, Some(value)) => self
                .native_key_leaf(step, position)
                .convert_key(value, self.family_leaf(key))
                .map(Some),
            (_, value) => Ok(value.cloned()),
        };
        step.keys.iter().enumerate().map(value).collect()
    }

    /// The key of a native step, if it has one and all of that is known.
    pub(crate) fn native_key(
        &self,
        step: &PatternStep,
        bindings: &Bindings,
    ) -> Result<Option<Key>, String> {
        let values: Option<Vec<_>> = self.native_pattern(step, bindings)?.into_iter().collect();
        Ok(values.filter(|values| !values.is_empty()).map(Key::new))
    }

    /// Where a mapped node's counterpart is, as far as the variables are bound.
    pub(crate) fn native_path(
        &self,
        mapped: &MappedNode,
        bindings: &Bindings,
    ) -> Result<Path, String> {
        let mut path = Path::default();
        for step in &mapped.native {
            path.push(step.node, self.native_key(step, bindings)?);
            if !step.keys.is_empty() && path.key().is_none() {
                break;
            }
        }
        Ok(path)
    }

    /// Where a mapped node is, as far as the variables are bound.
    pub(crate) fn family_path(&self, mapped: &MappedNode, bindings: &Bindings) -> Path {
        let mut path = Path::default();
        for step in mapped.way.iter().map(|&id| &self[id].step) {
            path.push(step.node, step.key(bindings));
            if !step.keys.is_empty() && path.key().is_none() {
                break;
            }
        }
        path
    }
}

impl Index<MappedId> for Mappings {
    type Output = MappedNode;

    fn index(&self, id: MappedId) -> &MappedNode {
        &self.all[id.0]
    }
}

impl IndexMut<MappedId> for Mappings {
    fn index_mut(&mut self, id: MappedId) -> &mut MappedNode {
        &mut self.all[id.0]
    }
}
