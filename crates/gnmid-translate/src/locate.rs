//! Which path on one side stands for a path on the other.

use std::iter::zip;

use gnmid_schema::{NodeId, Path};

use crate::Translator;
use crate::mappings::{Bindings, MappedKind, MappedNode, ROOT};

impl Translator {
    /// The family's path for a native one, or for the nearest node above it that is mapped.
    /// Of several, a writable one is chosen.
    pub fn to_family(&self, native: &Path) -> Option<Path> {
        let mappings = &self.mappings;
        let bind = |mapped: &MappedNode| {
            zip(&mapped.native, &native.0).try_fold(
                Bindings::default(),
                |bindings, (step, given)| match &given.key {
                    _ if step.node != given.node => None,
                    Some(key) => mappings.bind_native(step, key.values(), &bindings),
                    None => Some(bindings),
                },
            )
        };
        let above =
            mappings.iter().filter(|mapped| (1..=native.0.len()).contains(&mapped.native.len()));
        let fitting = above.filter_map(|mapped| Some((mapped, bind(mapped)?)));
        let (mapped, bindings) = fitting
            .max_by_key(|(mapped, _)| (mapped.native.len(), mappings.node(mapped).config))?;
        Some(mappings.family_path(mapped, &bindings))
    }

    /// The native path for one of the family's, or for the nearest node above it that is mapped.
    pub fn to_native(&self, family: &Path) -> Option<Path> {
        let mappings = &self.mappings;
        let mut at = (ROOT, Bindings::default());
        let mut nearest = None;
        for given in &family.0 {
            let Some(next) = mappings.enter(at.0, given.node, given.key.as_ref(), &at.1) else {
                break;
            };
            at = next;
            if !mappings[at.0].native.is_empty() {
                nearest = Some(at.clone());
            }
        }
        let (id, bindings) = nearest?;
        let mut path = mappings.native_path(&mappings[id], &bindings).ok()?;
        // No path names one member of a leaf-list.
        if let Some(last) =
            path.0.last_mut().filter(|last| mappings.native[last.node].holds_value())
        {
            last.key = None;
        }
        Some(path)
    }

    /// The family's leaves, lists and presence containers that show `native` or anything below it.
    pub fn family_nodes(&self, native: NodeId) -> Vec<NodeId> {
        let shows = |mapped: &&MappedNode| {
            matches!(mapped.kind, MappedKind::Presence | MappedKind::Leaf { .. })
                && (native == NodeId::ROOT || mapped.native.iter().any(|step| step.node == native))
        };
        let mut nodes: Vec<_> =
            self.mappings.iter().filter(shows).map(|mapped| mapped.step.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}
