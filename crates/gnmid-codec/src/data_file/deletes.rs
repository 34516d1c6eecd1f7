//! The `delete` lines of a file, indexed by what they select.

use std::collections::{BTreeSet, HashMap};

use gnmid_schema::{NodeId, Path, Schema, Selector, Value};

/// The key values that a line gives for one list, each with its position.
type Given = Vec<(usize, Value)>;

/// The lines that reach one place.
#[derive(Default)]
pub(super) struct Deletes {
    /// The index of the last line that deletes all of it.
    last: Option<usize>,
    children: HashMap<NodeId, Instances>,
}

#[derive(Default)]
struct Instances {
    /// Each set of positions at which some line gives values.
    shapes: BTreeSet<Vec<usize>>,
    by_keys: HashMap<Given, Deletes>,
}

impl Deletes {
    /// Lines are added in their order.
    pub(super) fn add(&mut self, schema: &Schema, selector: &Selector, index: usize) {
        if selector.edges.is_empty() {
            self.last = Some(index);
        }
        for edge in &selector.edges {
            let positions = 0..schema[edge.node].keys().len();
            let given: Given =
                positions.filter_map(|at| Some((at, edge.keys.value(at)?.clone()))).collect();
            let instances = self.children.entry(edge.node).or_default();
            instances.shapes.insert(given.iter().map(|&(at, _)| at).collect());
            instances.by_keys.entry(given).or_default().add(schema, &edge.next, index);
        }
    }

    /// The index of the last line that deletes what is at `path`.
    pub(super) fn last_of(&self, path: &Path) -> Option<usize> {
        let mut last = self.last;
        let mut places = vec![self];
        for step in &path.0 {
            let values = step.key.as_ref().map_or(&[][..], |key| key.values());
            let mut below = Vec::new();
            for instances in places.iter().filter_map(|place| place.children.get(&step.node)) {
                for shape in &instances.shapes {
                    let given: Option<Given> =
                        shape.iter().map(|&at| Some((at, values.get(at)?.clone()))).collect();
                    below.extend(given.and_then(|given| instances.by_keys.get(&given)));
                }
            }
            last = below.iter().map(|place| place.last).fold(last, Option::max);
            places = below;
        }
        last
    }
}
