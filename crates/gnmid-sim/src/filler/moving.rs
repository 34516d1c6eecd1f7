//! Which made-up leaves move, judged by their types and names.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use gnmid_schema::{Kind, Node, NodeId, Schema, TypeKind};

use super::counter_names::{counts_bytes, is_counter};
use crate::signal::{Interval, Signal};

pub(super) const STEP: Duration = Duration::from_secs(1);

/// The counters and gauges of a schema.
#[derive(Debug)]
pub(crate) struct MovingLeaves {
    pub(super) signals: HashMap<NodeId, Signal>,
    /// Each moving leaf, or its parent if all the children of that move.
    pub(crate) polled: BTreeSet<NodeId>,
}

impl MovingLeaves {
    pub(crate) fn of(schema: &Schema) -> Self {
        // What a leafref points at must stay as it is.
        let references =
            schema.nodes().iter().filter_map(Node::leaf).flat_map(|leaf| &leaf.references);
        let targets: HashSet<_> = references.map(|reference| reference.target).collect();
        let free = schema.nodes().iter().filter(|node| !targets.contains(&node.id));
        let signals: HashMap<_, _> =
            free.filter_map(|node| Some((node.id, signal_for(schema, node)?))).collect();
        let all_move = |&parent: &NodeId| {
            parent != NodeId::ROOT && schema[parent].children().all(|id| signals.contains_key(&id))
        };
        let polled =
            signals.keys().map(|&leaf| schema[leaf].parent.filter(all_move).unwrap_or(leaf));
        Self { polled: polled.collect(), signals }
    }
}

fn signal_for(schema: &Schema, node: &Node) -> Option<Signal> {
    let Kind::Leaf(leaf) = &node.kind else { return None };
    if node.config || leaf.is_key || node.twin.is_some() || !leaf.references.is_empty() {
        return None;
    }
    let of_type = &leaf.declared;
    let is_named = |word| {
        of_type.typedefs.iter().any(|typedef| typedef.name.to_ascii_lowercase().contains(word))
    };
    if is_named("gauge") || node.name == "instant" {
        let interval = Interval { min: 10.0, max: 90.0 };
        return Some(Signal::RandomWalk { interval, start: None, stride: 4.0 });
    }
    let is_plain =
        matches!(of_type.kind, TypeKind::Integer { signed: false, bits: 32.., range: None })
            && of_type.typedefs.is_empty();
    let parent = &schema[node.parent?].name;
    (is_named("counter") || (is_plain && is_counter(parent, &node.name))).then(|| {
        let min = if counts_bytes(&node.name) { 10_000.0 } else { 2.0 };
        Signal::Counter {
            rate: Interval { min, max: 50.0 * min },
            start: 0,
            wrap: None,
            jitter: 0.3,
        }
    })
}
