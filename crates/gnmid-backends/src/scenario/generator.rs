//! A signal on the leaves that a path selects.

use std::collections::BTreeSet;
use std::time::Duration;

use gnmid_schema::{Edge, Kind, Node, NodeId, Schema, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};

use super::{Moment, Signal, places};

/// Gives state leaves their values.
#[derive(Debug)]
pub struct Generator {
    /// It ends at leaves alone: see [`Generator::narrow`].
    pub selector: Selector,
    /// What they show.
    pub signal: Signal,
    /// How often that changes.
    pub step: Duration,
    /// The numbers of the devices that have it, unless all do.
    pub devices: Option<BTreeSet<u32>>,
}

impl Generator {
    /// Selects those state leaves at or below the ends of `selector` that `suit`.
    pub fn narrow(
        schema: &Schema,
        selector: Selector,
        suit: &mut dyn FnMut(&Node) -> bool,
    ) -> Selector {
        let narrow = |mut edge: Edge| {
            let node = &schema[edge.node];
            if !node.has_state || node.holds_value() {
                let is_free =
                    node.has_state && matches!(node.kind, Kind::Leaf(_)) && !node.is_key();
                return (is_free && suit(node)).then_some(edge);
            }
            if edge.is_last() && !node.is_keyless_list() {
                edge.next = Selector::of_nodes(node.children());
            }
            edge.next = Self::narrow(schema, edge.next, suit);
            (!edge.is_last()).then_some(edge)
        };
        Selector { edges: selector.edges.into_iter().filter_map(narrow).collect() }
    }

    /// Writes those of its leaves that are wanted.
    pub(super) fn poll(
        &self,
        is_wanted: impl Fn(NodeId) -> bool,
        tree: &mut Tree,
        moment: Moment<'_>,
    ) -> Result<(), EditError> {
        if !self.selector.targets().into_iter().any(&is_wanted) {
            return Ok(());
        }
        let schema = tree.schema().clone();
        for (parent, edges) in places(tree, &self.selector) {
            let (moment, mut readings) = (moment.within(&schema, &parent), Branch::default());
            for leaf in edges.iter().map(|edge| edge.node).filter(|&leaf| is_wanted(leaf)) {
                let is_ousted = schema[leaf].case.is_some()
                    && readings
                        .iter()
                        .any(|(other, _)| schema.choice_between(leaf, other).is_some());
                let value = self.signal.value(&schema, &schema[leaf], self.step, moment);
                value.filter(|_| !is_ousted).map(|value| readings.insert(leaf, Data::Value(value)));
            }
            // As a client's, so that the simulator's and the filler's polls leave them alone.
            if !readings.is_empty() {
                tree.update_state(&parent, Data::Branch(readings), StateSource::Client)?;
            }
        }
        Ok(())
    }
}
