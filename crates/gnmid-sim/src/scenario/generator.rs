//! A signal on the leaves that a path selects.

use std::collections::BTreeSet;
use std::time::Duration;

use gnmid_schema::{Edge, Kind, Node, Schema, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};

use super::parents::{has_other_case, writable_parents};
use crate::signal::{Poll, Signal};

/// Gives state leaves their values.
#[derive(Debug)]
pub(super) struct Generator {
    /// It ends only at leaves: see [`Generator::narrow`].
    pub(super) selector: Selector,
    pub(super) signal: Signal,
    /// How often the value changes.
    pub(super) step: Duration,
    /// The numbers of the devices that have it, unless all do.
    pub(super) devices: Option<BTreeSet<u32>>,
}

impl Generator {
    /// Selects those state leaves at or below the ends of `selector` for which `is_suitable` holds.
    pub(super) fn narrow(
        schema: &Schema,
        selector: Selector,
        is_suitable: &mut dyn FnMut(&Node) -> bool,
    ) -> Selector {
        let narrow = |mut edge: Edge| {
            let node = &schema[edge.node];
            if !node.has_state || node.holds_value() {
                let is_state_leaf =
                    node.has_state && matches!(node.kind, Kind::Leaf(_)) && !node.is_key();
                return (is_state_leaf && is_suitable(node)).then_some(edge);
            }
            if edge.is_last() && !node.is_keyless_list() {
                edge.next = Selector::of_nodes(node.children());
            }
            edge.next = Self::narrow(schema, edge.next, is_suitable);
            (!edge.is_last()).then_some(edge)
        };
        Selector { edges: selector.edges.into_iter().filter_map(narrow).collect() }
    }

    /// Writes those of its leaves that are wanted: everywhere, or in what has changed since `old`.
    pub(super) fn poll(
        &self,
        poll: &Poll<'_>,
        old: Option<&Tree>,
        tree: &mut Tree,
    ) -> Result<(), EditError> {
        if !self.selector.targets().into_iter().any(|leaf| poll.wants(leaf)) {
            return Ok(());
        }
        let schema = tree.schema().clone();
        for (parent, leaves) in writable_parents(tree, old, &self.selector) {
            let inputs = poll.inputs_at(&schema, &parent);
            let mut readings = Branch::default();
            for leaf in leaves.into_iter().filter(|&leaf| poll.wants(leaf)) {
                if !has_other_case(&schema, &readings, leaf)
                    && let Some(value) = self.signal.value(&schema[leaf], self.step, inputs)
                {
                    readings.insert(leaf, Data::Value(value));
                }
            }
            // They count as a client's, so that the simulator and the filler leave them alone.
            if !readings.is_empty() {
                tree.update_state(&parent, Data::Branch(readings), StateSource::Client)?;
            }
        }
        Ok(())
    }
}
