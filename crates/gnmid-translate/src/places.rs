//! The mappings as a tree in the family's shape.

use std::iter::zip;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use gnmid_schema::{Key, Node, NodeId, Path, Schema, Value};

use crate::convert::{Converter, Typed};
use crate::xpath::VARIABLES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PlaceId(pub(crate) usize);

pub(crate) const ROOT: PlaceId = PlaceId(0);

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
pub(crate) struct Hop {
    pub(crate) node: NodeId,
    pub(crate) keys: Vec<Term>,
}

/// The values of the variables, as the family's keys hold them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bound(pub(crate) [Option<Value>; VARIABLES.len()]);

#[derive(Debug)]
pub(crate) enum Role {
    /// A container that exists only for what is in it, or a key leaf.
    Passage,
    /// An entry or presence container, which exists when its native counterpart does.
    Anchor,
    Leaf {
        to_family: Converter,
        to_native: Converter,
    },
    /// A leaf that holds a constant, or repeats a key.
    Fixed(Term),
}

/// A node of the family; for a list, the entries that fit one pattern of keys.
#[derive(Debug)]
pub(crate) struct Place {
    pub(crate) hop: Hop,
    pub(crate) role: Role,
    /// The way to its native counterpart; empty if it has none.
    pub(crate) native: Vec<Hop>,
    /// The places from below the root down to this one.
    pub(crate) way: Vec<PlaceId>,
    pub(crate) children: Vec<PlaceId>,
    /// The anchor that must exist for this to be shown. Native state needs no configuration, so
    /// its gate is a read-only anchor or the root.
    pub(crate) gate: PlaceId,
    /// The fixed leaves that have this as their nearest anchor.
    pub(crate) fixed: Vec<PlaceId>,
}

/// Every place. A parent comes before its children.
#[derive(Debug)]
pub(crate) struct Places {
    pub(crate) family: Arc<Schema>,
    pub(crate) native: Arc<Schema>,
    all: Vec<Place>,
}

impl Place {
    fn new(hop: Hop, way: Vec<PlaceId>) -> Self {
        let (native, children, fixed) = Default::default();
        Self { hop, role: Role::Passage, native, way, children, gate: ROOT, fixed }
    }

    /// The way to its parent.
    pub(crate) fn above(&self) -> &[PlaceId] {
        self.way.split_last().map_or(&[], |(_, above)| above)
    }
}

impl Hop {
    /// Whether some instance fits both.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let differ = |terms: (&Term, &Term)| matches!(terms, (Term::Constant(a), Term::Constant(b)) if a != b);
        self.node == other.node && !zip(&self.keys, &other.keys).any(differ)
    }

    /// For a hop in the family: `bound` and what `key` adds, if that fits.
    pub(crate) fn bind(&self, key: &Key, bound: &Bound) -> Option<Bound> {
        let mut bound = bound.clone();
        for (term, value) in zip(&self.keys, key.values()) {
            match term {
                Term::Constant(constant) if constant != value => return None,
                Term::Constant(_) => {}
                Term::Variable { slot, .. } => bound.0[*slot] = Some(value.clone()),
            }
        }
        Some(bound)
    }

    /// For a hop in the family: its entry's key, if it is a list and all of that is known.
    pub(crate) fn key(&self, bound: &Bound) -> Option<Key> {
        match self.keys.as_slice() {
            [] => None,
            [only] => bound.value(only).cloned().map(Key::from),
            terms => terms
                .iter()
                .map(|term| bound.value(term).cloned())
                .collect::<Option<_>>()
                .map(Key::new),
        }
    }
}

impl Bound {
    pub(crate) fn value<'a>(&'a self, term: &'a Term) -> Option<&'a Value> {
        match term {
            Term::Constant(value) => Some(value),
            Term::Variable { slot, .. } => self.0[*slot].as_ref(),
        }
    }
}

impl Places {
    pub(crate) fn new(family: Arc<Schema>, native: Arc<Schema>) -> Self {
        let root = Place::new(Hop { node: NodeId::ROOT, keys: Vec::new() }, Vec::new());
        Self { family, native, all: vec![root] }
    }

    pub(crate) fn add(&mut self, parent: PlaceId, hop: Hop) -> PlaceId {
        let id = PlaceId(self.all.len());
        self.all.push(Place::new(hop, [&self[parent].way[..], &[id]].concat()));
        self[parent].children.push(id);
        id
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..self.all.len()).map(PlaceId)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Place> {
        self.all.iter()
    }

    /// The places of one node below `parent`.
    pub(crate) fn below(&self, parent: PlaceId, node: NodeId) -> impl Iterator<Item = PlaceId> {
        self[parent].children.iter().copied().filter(move |&child| self[child].hop.node == node)
    }

    /// The place below `parent` that an instance fits, and the variables there.
    pub(crate) fn enter(
        &self,
        parent: PlaceId,
        node: NodeId,
        key: Option<&Key>,
        bound: &Bound,
    ) -> Option<(PlaceId, Bound)> {
        self.below(parent, node).find_map(|id| {
            Some((
                id,
                key.map_or_else(|| Some(bound.clone()), |key| self[id].hop.bind(key, bound))?,
            ))
        })
    }

    pub(crate) fn node(&self, place: &Place) -> &Node {
        &self.family[place.hop.node]
    }

    pub(crate) fn native_node(&self, place: &Place) -> &Node {
        &self.native[place.native.last().map_or(NodeId::ROOT, |hop| hop.node)]
    }

    pub(crate) fn family_leaf(&self, node: NodeId) -> Typed<'_> {
        Typed(&self.family, &self.family[node])
    }

    /// The leaf that holds one key of a native hop.
    pub(crate) fn native_key_leaf(&self, hop: &Hop, position: usize) -> Typed<'_> {
        let keys = self.native[hop.node].keys();
        Typed(&self.native, &self.native[keys.get(position).copied().unwrap_or(hop.node)])
    }

    /// What a fixed leaf holds.
    pub(crate) fn fixed_value(&self, place: &Place, bound: &Bound) -> Option<Value> {
        let Role::Fixed(term) = &place.role else { return None };
        match term {
            Term::Constant(value) => Some(value.clone()),
            Term::Variable { .. } => {
                self.family_leaf(place.hop.node).adopt(bound.value(term)?).ok()
            }
        }
    }

    /// For a native hop: `bound` and what these key values add, if they fit.
    pub(crate) fn bind_native(&self, hop: &Hop, values: &[Value], bound: &Bound) -> Option<Bound> {
        let mut bound = bound.clone();
        for (position, (term, value)) in zip(&hop.keys, values).enumerate() {
            let fits = match *term {
                Term::Constant(ref constant) => constant == value,
                Term::Variable { slot, key } => {
                    let from = self.native_key_leaf(hop, position);
                    let value = self.family_leaf(key).adopt_key(value, from).ok()?;
                    *bound.0[slot].get_or_insert_with(|| value.clone()) == value
                }
            };
            fits.then_some(())?;
        }
        Some(bound)
    }

    /// The key values of a native hop, with `None` for a variable that is not bound.
    pub(crate) fn native_pattern(
        &self,
        hop: &Hop,
        bound: &Bound,
    ) -> Result<Vec<Option<Value>>, String> {
        let value = |(position, term): (usize, &Term)| match (term, bound.value(term)) {
            (&Term::Variable { key, .. }, Some(value)) => self
                .native_key_leaf(hop, position)
                .adopt_key(value, self.family_leaf(key))
                .map(Some),
            (_, value) => Ok(value.cloned()),
        };
        hop.keys.iter().enumerate().map(value).collect()
    }

    /// The key of a native hop, if it has one and all of that is known.
    pub(crate) fn native_key(&self, hop: &Hop, bound: &Bound) -> Result<Option<Key>, String> {
        let values: Option<Vec<_>> = self.native_pattern(hop, bound)?.into_iter().collect();
        Ok(values.filter(|values| !values.is_empty()).map(Key::new))
    }

    /// Where a place's counterpart is, as far as the variables are bound.
    pub(crate) fn native_path(&self, place: &Place, bound: &Bound) -> Result<Path, String> {
        let mut path = Path::default();
        for hop in &place.native {
            path.push(hop.node, self.native_key(hop, bound)?);
            if !hop.keys.is_empty() && path.key().is_none() {
                break;
            }
        }
        Ok(path)
    }

    /// Where a place is, as far as the variables are bound.
    pub(crate) fn family_path(&self, place: &Place, bound: &Bound) -> Path {
        let mut path = Path::default();
        for hop in place.way.iter().map(|&id| &self[id].hop) {
            path.push(hop.node, hop.key(bound));
            if !hop.keys.is_empty() && path.key().is_none() {
                break;
            }
        }
        path
    }
}

impl Index<PlaceId> for Places {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.all[id.0]
    }
}

impl IndexMut<PlaceId> for Places {
    fn index_mut(&mut self, id: PlaceId) -> &mut Place {
        &mut self.all[id.0]
    }
}
