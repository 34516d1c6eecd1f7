//! The mappings as trees in the native shape.

use gnmid_schema::NodeId;

use crate::places::{Hop, PlaceId, Places, ROOT, Role};

/// What depends on one native container, entry or member of a leaf-list.
#[derive(Debug, Default)]
pub(crate) struct Trie {
    /// The places that exist when it does.
    pub(crate) anchors: Vec<PlaceId>,
    pub(crate) groups: Vec<Group>,
    pub(crate) edges: Vec<(Hop, Trie)>,
}

/// Native siblings that are siblings in the family too, so that one descent serves them all.
#[derive(Debug)]
pub(crate) struct Group {
    pub(crate) parent: PlaceId,
    pub(crate) gate: PlaceId,
    pub(crate) leaves: Vec<(NodeId, PlaceId)>,
}

#[derive(Debug)]
pub(crate) struct Tries {
    pub(crate) whole: Trie,
    /// For each place, the mappings that have it as their gate.
    by_gate: Vec<Trie>,
}

impl Tries {
    pub(crate) fn new(places: &Places) -> Self {
        let mut tries = Self {
            whole: Trie::default(),
            by_gate: places.ids().map(|_| Trie::default()).collect(),
        };
        for id in places.ids() {
            tries.whole.add(places, id);
            tries.by_gate[places[id].gate.0].add(places, id);
        }
        tries
    }

    pub(crate) fn behind(&self, gate: PlaceId) -> &Trie {
        &self.by_gate[gate.0]
    }
}

impl Trie {
    fn add(&mut self, places: &Places, id: PlaceId) {
        let place = &places[id];
        match (&place.role, place.native.split_last()) {
            (Role::Anchor, _) => self.reach(&place.native).anchors.push(id),
            (Role::Leaf { .. }, Some((leaf, above))) => {
                let (parent, gate) = (place.above().last().copied().unwrap_or(ROOT), place.gate);
                let groups = &mut self.reach(above).groups;
                match groups.iter_mut().find(|group| (group.parent, group.gate) == (parent, gate)) {
                    Some(group) => group.leaves.push((leaf.node, id)),
                    None => groups.push(Group { parent, gate, leaves: vec![(leaf.node, id)] }),
                }
            }
            _ => {}
        }
    }

    fn reach(&mut self, hops: &[Hop]) -> &mut Self {
        hops.iter().fold(self, |trie, hop| {
            let index = trie.edges.iter().position(|(own, _)| own == hop).unwrap_or_else(|| {
                trie.edges.push((hop.clone(), Self::default()));
                trie.edges.len() - 1
            });
            &mut trie.edges[index].1
        })
    }
}
