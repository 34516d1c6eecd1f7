//! How much of the models a tree shows.

use gnmid_schema::NodeId;
use gnmid_store::{Branch, Data, Tree};

/// The leaves of the models, by whether a tree has an instance of them.
#[derive(Debug, Default)]
pub struct Census {
    /// How many have one.
    pub filled: usize,
    /// How many have none, being under a `when` or in a case of a choice.
    pub conditional: usize,
    /// The others.
    pub unfilled: Vec<NodeId>,
}

impl Census {
    /// Counts them in `tree`.
    pub fn of(tree: &Tree) -> Self {
        let schema = tree.schema();
        let mut is_seen = vec![false; schema.nodes().len()];
        note(tree.root(), &mut is_seen);
        let is_shut_out = |leaf: NodeId| {
            let mut absent = schema.ancestry(leaf).filter(|node| !is_seen[node.id.index()]);
            absent.any(|node| node.case.is_some() || !node.constraints.when.is_empty())
        };
        let mut census = Self::default();
        for leaf in schema.nodes().iter().filter(|node| node.holds_value()) {
            if is_seen[leaf.id.index()] {
                census.filled += 1;
            } else if is_shut_out(leaf.id) || leaf.twin.is_some_and(is_shut_out) {
                census.conditional += 1;
            } else {
                census.unfilled.push(leaf.id);
            }
        }
        census
    }
}

fn note(branch: &Branch, is_seen: &mut [bool]) {
    for (node, data) in branch.iter() {
        is_seen[node.index()] = true;
        match data {
            Data::Value(_) => {}
            Data::Branch(inner) => note(inner, is_seen),
            Data::List(entries) => entries.iter().for_each(|(_, entry)| note(entry, is_seen)),
        }
    }
}
