//! Valid data for any models, made up from their types and constraints alone.

mod config;
mod counter_names;
mod coverage;
mod moving;
mod pattern;
mod referred;
mod survey;
mod unfinished;
mod values;
mod walk;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use coverage::FillCoverage;
use gnmid_schema::{NodeId, Path};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};
pub(crate) use survey::Survey;
use walk::{Draft, Walk};

use crate::hash::SeededHash;
use crate::signal::Poll;

/// One device's made-up state.
#[derive(Debug)]
pub(crate) struct Filler {
    survey: Arc<Survey>,
    hash: SeededHash,
    /// The counters and gauges that it wrote, by their parent. The others are the simulator's.
    own: BTreeMap<Path, Vec<NodeId>>,
}

impl Filler {
    pub(crate) fn new(survey: Arc<Survey>, hash: SeededHash) -> Self {
        Self { survey, hash, own: BTreeMap::new() }
    }

    /// `empty` with something in every part of the models that can be made valid.
    pub(crate) fn configure(&self, empty: Tree) -> Tree {
        config::configure(empty, &self.survey, self.hash)
    }

    /// Adds the state that `tree` lacks: everywhere, or in what it has gained since `old`. Returns
    /// whether some of that moves, and so has yet to get its first reading.
    pub(crate) fn fill(&mut self, old: Option<&Tree>, tree: &mut Tree) -> bool {
        let schema = tree.schema().clone();
        self.own.retain(|parent, _| tree.branch(parent).is_some());
        let mut walk = Walk::new(&schema, &self.survey, self.hash, Draft::State(tree.clone()));
        walk.run(old.map(Tree::root));
        *tree = walk.draft.tree();
        let moves = !walk.written.is_empty();
        for (parent, leaves) in walk.written {
            let known = self.own.entry(parent).or_default();
            known.extend(leaves);
            known.sort_unstable();
            known.dedup();
        }
        moves
    }

    /// Refreshes each of its counters and gauges whose polled node is wanted.
    pub(crate) fn poll(&self, poll: &Poll<'_>, tree: &mut Tree) -> Result<(), EditError> {
        let schema = tree.schema().clone();
        for (parent, leaves) in &self.own {
            let is_all_wanted = poll.wants(parent.node());
            let mut wanted =
                leaves.iter().filter(|&&leaf| is_all_wanted || poll.wants(leaf)).peekable();
            let Some(current) = wanted.peek().and_then(|_| tree.branch(parent)) else { continue };
            let inputs = poll.inputs_at(&schema, parent);
            let mut readings = Branch::default();
            for &leaf in wanted.filter(|&&leaf| current.get(leaf).is_some()) {
                if let Some(signal) = self.survey.moving.signal(leaf)
                    && let Some(value) = signal.value(&schema[leaf], moving::STEP, inputs)
                {
                    readings.insert(leaf, Data::Value(value));
                }
            }
            tree.update_state(parent, Data::Branch(readings), StateSource::Poll)?;
        }
        Ok(())
    }
}
