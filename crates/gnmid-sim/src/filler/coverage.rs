//! How much of the models a tree shows.

use gnmid_schema::{NodeId, Schema};
use gnmid_store::{Branch, Data, Tree};

/// The leaves of the models, by whether a tree has an instance of them.
#[derive(Debug, Default)]
pub struct FillCoverage {
    /// How many have one.
    pub filled: usize,
    /// How many have none, being under a `when` or in a case of a choice.
    pub conditional: usize,
    /// The others.
    pub unfilled: Vec<NodeId>,
}

impl FillCoverage {
    /// Counts them in `tree`.
    pub fn of(tree: &Tree) -> Self {
        let schema = tree.schema();
        let mut is_seen = vec![false; schema.nodes().len()];
        mark_seen(tree.root(), &mut is_seen);
        let is_conditional = |leaf: NodeId| {
            let mut absent = schema.ancestry(leaf).filter(|node| !is_seen[node.id.index()]);
            absent.any(|node| node.case.is_some() || !node.constraints.when.is_empty())
        };
        let mut coverage = Self::default();
        for leaf in schema.nodes().iter().filter(|node| node.holds_value()) {
            if is_seen[leaf.id.index()] {
                coverage.filled += 1;
            } else if is_conditional(leaf.id) || leaf.twin.is_some_and(is_conditional) {
                coverage.conditional += 1;
            } else {
                coverage.unfilled.push(leaf.id);
            }
        }
        coverage
    }

    pub(crate) fn log(&self, schema: &Schema) {
        let Self { filled, conditional, unfilled } = self;
        let all = filled + conditional + unfilled.len();
        tracing::info!(
            "{filled} of the models' {all} leaves have a value; {conditional} are under a when or a choice, and {} were not filled",
            unfilled.len()
        );
        for &leaf in unfilled {
            tracing::debug!("not filled: {}", schema.schema_path(leaf));
        }
    }
}

fn mark_seen(branch: &Branch, is_seen: &mut [bool]) {
    for (node, data) in branch.iter() {
        is_seen[node.index()] = true;
        match data {
            Data::Value(_) => {}
            Data::Branch(inner) => mark_seen(inner, is_seen),
            Data::List(entries) => {
                for (_, entry) in entries.iter() {
                    mark_seen(entry, is_seen);
                }
            }
        }
    }
}
