//! Which place on one side stands for a place on the other.

use std::iter::zip;

use gnmid_schema::{NodeId, Path, PathText};

use crate::Translator;
use crate::places::{Bound, Place, ROOT, Role};

impl Translator {
    /// The family's path for a native one, or for the nearest place above it that is mapped.
    /// Of several, a writable one is chosen.
    pub fn to_family(&self, native: &Path) -> Option<Path> {
        let places = &self.places;
        let bind = |place: &Place| {
            zip(&place.native, &native.0).try_fold(Bound::default(), |bound, (hop, step)| {
                match &step.key {
                    _ if hop.node != step.node => None,
                    Some(key) => places.bind_native(hop, key.values(), &bound),
                    None => Some(bound),
                }
            })
        };
        let above =
            places.iter().filter(|place| (1..=native.0.len()).contains(&place.native.len()));
        let fitting = above.filter_map(|place| Some((place, bind(place)?)));
        let (place, bound) =
            fitting.max_by_key(|(place, _)| (place.native.len(), places.node(place).config))?;
        Some(places.family_path(place, &bound))
    }

    /// The same for a path as errors spell it.
    pub fn to_family_text(&self, native: &str) -> Option<String> {
        let (schema, PathText(elems)) = (&self.places.native, native.parse().ok()?);
        let path = Path::resolve(schema, &schema.whole(), &elems).ok()?;
        Some(self.to_family(&path)?.text(self.schema()))
    }

    /// The native path for one of the family's, or for the nearest place above it that is mapped.
    pub fn to_native(&self, family: &Path) -> Option<Path> {
        let places = &self.places;
        let (mut at, mut nearest) = ((ROOT, Bound::default()), None);
        for step in &family.0 {
            let Some(next) = places.enter(at.0, step.node, step.key.as_ref(), &at.1) else { break };
            at = next;
            if !places[at.0].native.is_empty() {
                nearest = Some(at.clone());
            }
        }
        let (id, bound) = nearest?;
        let mut path = places.native_path(&places[id], &bound).ok()?;
        // No path names one member of a leaf-list.
        if let Some(last) = path.0.last_mut().filter(|last| places.native[last.node].holds_value())
        {
            last.key = None;
        }
        Some(path)
    }

    /// The family's leaves, lists and presence containers that show `native` or anything below it.
    pub fn family_nodes(&self, native: NodeId) -> Vec<NodeId> {
        let shows = |place: &&Place| {
            matches!(place.role, Role::Anchor | Role::Leaf { .. })
                && (native == NodeId::ROOT || place.native.iter().any(|hop| hop.node == native))
        };
        let mut nodes: Vec<_> =
            self.places.iter().filter(shows).map(|place| place.hop.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}
