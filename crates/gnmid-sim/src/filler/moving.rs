//! Which made-up leaves move, judged by their types and names.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use gnmid_schema::{Kind, Node, NodeId, Schema, TypeKind};

use super::counter_names::{counts_bytes, is_counter};
use crate::signal::{Interval, Signal};

pub(super) const STEP: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
enum Motion {
    Gauge,
    Counter,
    ByteCounter,
}

/// The counters and gauges of a schema.
#[derive(Debug)]
pub(crate) struct MovingLeaves {
    /// By node.
    motions: Vec<Option<Motion>>,
    /// Each moving leaf, or its parent if all the children of that move.
    pub(crate) polled: BTreeSet<NodeId>,
}

impl MovingLeaves {
    pub(crate) fn of(schema: &Schema) -> Self {
        // What a leafref points at must stay as it is.
        let references =
            schema.nodes().iter().filter_map(Node::leaf).flat_map(|leaf| &leaf.references);
        let targets: HashSet<_> = references.map(|reference| reference.target).collect();
        let motion = |node: &Node| motion_of(schema, node).filter(|_| !targets.contains(&node.id));
        let motions: Vec<_> = schema.nodes().iter().map(motion).collect();
        let moves = |node: NodeId| motions[node.index()].is_some();
        let mut polled = BTreeSet::new();
        for parent in schema.nodes().iter().filter(|node| node.children().any(moves)) {
            if parent.id != NodeId::ROOT && parent.children().all(moves) {
                polled.insert(parent.id);
            } else {
                polled.extend(parent.children().filter(|&child| moves(child)));
            }
        }
        Self { motions, polled }
    }

    pub(super) fn has(&self, leaf: NodeId) -> bool {
        self.motions[leaf.index()].is_some()
    }

    pub(super) fn signal(&self, leaf: NodeId) -> Option<Signal> {
        let counter = |min| Signal::Counter {
            rate: Interval { min, max: 50.0 * min },
            start: 0,
            wrap: None,
            jitter: 0.3,
        };
        Some(match self.motions[leaf.index()]? {
            Motion::Gauge => {
                let interval = Interval { min: 10.0, max: 90.0 };
                Signal::RandomWalk { interval, start: None, stride: 4.0 }
            }
            Motion::Counter => counter(2.0),
            Motion::ByteCounter => counter(10_000.0),
        })
    }
}

fn motion_of(schema: &Schema, node: &Node) -> Option<Motion> {
    let Kind::Leaf(leaf) = &node.kind else { return None };
    if node.config || leaf.is_key || node.twin.is_some() || !leaf.references.is_empty() {
        return None;
    }
    let of_type = &leaf.declared;
    let is_named = |word| {
        of_type.typedefs.iter().any(|typedef| typedef.name.to_ascii_lowercase().contains(word))
    };
    if is_named("gauge") || node.name == "instant" {
        return Some(Motion::Gauge);
    }
    let is_plain =
        matches!(of_type.kind, TypeKind::Integer { signed: false, bits: 32.., range: None })
            && of_type.typedefs.is_empty();
    let parent = &schema[node.parent?].name;
    (is_named("counter") || (is_plain && is_counter(parent, &node.name)))
        .then(|| if counts_bytes(&node.name) { Motion::ByteCounter } else { Motion::Counter })
}
