//! The mappings as trees in the native shape.

use gnmid_schema::NodeId;

use crate::mappings::{MappedId, MappedKind, Mappings, PatternStep, ROOT};

/// What depends on one native container, entry or member of a leaf-list.
#[derive(Debug, Default)]
pub(crate) struct Trie {
    /// The mapped nodes that exist when it does.
    pub(crate) presences: Vec<MappedId>,
    pub(crate) groups: Vec<Group>,
    pub(crate) edges: Vec<(PatternStep, Trie)>,
}

/// Native siblings that are siblings in the family too, so that one descent serves them all.
#[derive(Debug)]
pub(crate) struct Group {
    pub(crate) parent: MappedId,
    pub(crate) prerequisite: MappedId,
    pub(crate) leaves: Vec<(NodeId, MappedId)>,
}

#[derive(Debug)]
pub(crate) struct Tries {
    pub(crate) whole: Trie,
    /// For each mapped node, the mappings that have it as their prerequisite.
    by_prerequisite: Vec<Trie>,
}

impl Tries {
    pub(crate) fn new(mappings: &Mappings) -> Self {
        let mut tries = Self {
            whole: Trie::default(),
            by_prerequisite: mappings.ids().map(|_| Trie::default()).collect(),
        };
        for id in mappings.ids() {
            tries.whole.add(mappings, id);
            tries.by_prerequisite[mappings[id].prerequisite.0].add(mappings, id);
        }
        tries
    }

    pub(crate) fn depending_on(&self, prerequisite: MappedId) -> &Trie {
        &self.by_prerequisite[prerequisite.0]
    }
}

impl Trie {
    fn add(&mut self, mappings: &Mappings, id: MappedId) {
        let mapped = &mappings[id];
        match (&mapped.kind, mapped.native.split_last()) {
            (MappedKind::Presence, _) => self.reach(&mapped.native).presences.push(id),
            (MappedKind::Leaf { .. }, Some((leaf, above))) => {
                let parent = mapped.above().last().copied().unwrap_or(ROOT);
                let prerequisite = mapped.prerequisite;
                let groups = &mut self.reach(above).groups;
                match groups
                    .iter_mut()
                    .find(|group| (group.parent, group.prerequisite) == (parent, prerequisite))
                {
                    Some(group) => group.leaves.push((leaf.node, id)),
                    None => {
                        groups.push(Group { parent, prerequisite, leaves: vec![(leaf.node, id)] })
                    }
                }
            }
            _ => {}
        }
    }

    fn reach(&mut self, steps: &[PatternStep]) -> &mut Self {
        steps.iter().fold(self, |trie, step| {
            let index = trie.edges.iter().position(|(own, _)| own == step).unwrap_or_else(|| {
                trie.edges.push((step.clone(), Self::default()));
                trie.edges.len() - 1
            });
            &mut trie.edges[index].1
        })
    }
}
