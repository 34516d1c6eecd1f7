//! Which made-up leaves move, going by their types and names.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use gnmid_schema::{Kind, Node, NodeId, Schema, TypeKind};

use crate::scenario::{Signal, Span};

pub(super) const STEP: Duration = Duration::from_secs(1);

const COUNTED: [&str; 9] =
    ["octets", "bytes", "pkts", "packets", "frames", "errors", "discards", "drops", "rcvd"];
const COUNTER_HOLDERS: [&str; 3] = ["counters", "statistics", "stats"];

/// The signal of each such leaf in a schema.
#[derive(Debug, Default)]
pub(crate) struct Motion(HashMap<NodeId, Signal>);

impl Motion {
    pub(crate) fn of(schema: &Schema) -> Self {
        // What a leafref points at must stay as it is.
        let references =
            schema.nodes().iter().filter_map(Node::leaf).flat_map(|leaf| &leaf.references);
        let targets: HashSet<_> = references.map(|reference| reference.target).collect();
        let free = schema.nodes().iter().filter(|node| !targets.contains(&node.id));
        Self(free.filter_map(|node| Some((node.id, signal_for(schema, node)?))).collect())
    }

    pub(super) fn signal(&self, leaf: NodeId) -> Option<&Signal> {
        self.0.get(&leaf)
    }

    /// The moving leaves, or their parent where it has no others.
    pub(crate) fn polled(&self, schema: &Schema) -> impl Iterator<Item = NodeId> {
        self.0.keys().map(|&leaf| {
            let all_move =
                |&parent: &NodeId| schema[parent].children().all(|id| self.0.contains_key(&id));
            schema[leaf]
                .parent
                .filter(|&parent| parent != NodeId::ROOT)
                .filter(all_move)
                .unwrap_or(leaf)
        })
    }
}

fn signal_for(schema: &Schema, node: &Node) -> Option<Signal> {
    let Kind::Leaf(leaf) = &node.kind else { return None };
    if node.config || leaf.is_key || node.twin.is_some() || !leaf.references.is_empty() {
        return None;
    }
    let of_type = &leaf.declared;
    let is_named = |word| of_type.typedefs.iter().any(|typedef| typedef.name.contains(word));
    if is_named("gauge") || node.name == "instant" {
        return Some(Signal::RandomWalk {
            span: Span { min: 10.0, max: 90.0 },
            start: None,
            stride: 4.0,
        });
    }
    let is_plain =
        matches!(of_type.kind, TypeKind::Integer { signed: false, bits: 32.., range: None })
            && of_type.typedefs.is_empty();
    let last_word = node.name.rsplit(['-', '_']).next().unwrap_or_default();
    let is_counted =
        COUNTED.contains(&last_word) || COUNTER_HOLDERS.contains(&&*schema[node.parent?].name);
    (is_named("counter") || (is_plain && is_counted)).then(|| {
        let min = if matches!(last_word, "octets" | "bytes") { 10_000.0 } else { 2.0 };
        Signal::Counter { rate: Span { min, max: 50.0 * min }, start: 0, wrap: None, jitter: 0.3 }
    })
}
