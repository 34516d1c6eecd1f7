//! Valid data for any models, made up from their types and constraints alone.

mod census;
mod config;
mod motion;
mod pattern;
mod values;
mod walk;

use std::collections::BTreeMap;

pub use census::Census;
pub(crate) use config::configure;
use gnmid_schema::{NodeId, Path};
use gnmid_store::{Branch, Data, EditError, StateSource, Tree};
pub(crate) use motion::Motion;
use walk::{Draft, Walk};

use crate::Dice;
use crate::scenario::Moment;

/// One device's made-up state.
#[derive(Debug, Default)]
pub(crate) struct Filler {
    /// Its own counters and gauges, by their parent. Others of the same nodes are the simulator's.
    moving: BTreeMap<Path, Vec<NodeId>>,
}

impl Filler {
    /// Adds the state that `tree` lacks: everywhere, or in what it has gained since `old`. Returns
    /// whether some of that moves, and so has yet to get its first reading.
    pub(crate) fn fill(
        &mut self,
        old: Option<&Tree>,
        tree: &mut Tree,
        motion: &Motion,
        dice: Dice,
    ) -> bool {
        let schema = tree.schema().clone();
        if old.is_some() {
            self.moving.retain(|parent, _| tree.branch(parent).is_some());
        }
        let mut walk = Walk::new(&schema, dice, Draft::State(tree.clone()));
        walk.run(old.map(Tree::root));
        *tree = walk.draft.tree();
        let mut moves = false;
        for (parent, leaves) in walk.written {
            for leaf in leaves.into_iter().filter(|&leaf| motion.signal(leaf).is_some()) {
                let known = self.moving.entry(parent.clone()).or_default();
                known.extend((!known.contains(&leaf)).then_some(leaf));
                moves = true;
            }
        }
        moves
    }

    /// Brings those of its counters and gauges up to date whose polled node `is_wanted`.
    pub(crate) fn poll(
        &self,
        is_wanted: impl Fn(NodeId) -> bool,
        tree: &mut Tree,
        motion: &Motion,
        moment: Moment<'_>,
    ) -> Result<(), EditError> {
        let schema = tree.schema().clone();
        for (parent, leaves) in &self.moving {
            let is_all_wanted = is_wanted(parent.node());
            let mut wanted =
                leaves.iter().filter(|&&leaf| is_all_wanted || is_wanted(leaf)).peekable();
            let Some(held) = wanted.peek().and_then(|_| tree.branch(parent)) else { continue };
            let moment = moment.within(&schema, parent);
            let mut readings = Branch::default();
            for &leaf in wanted.filter(|&&leaf| held.get(leaf).is_some()) {
                let value = motion
                    .signal(leaf)
                    .and_then(|signal| signal.value(&schema, &schema[leaf], motion::STEP, moment));
                value.map(|value| readings.insert(leaf, Data::Value(value)));
            }
            tree.update_state(parent, Data::Branch(readings), StateSource::Poll)?;
        }
        Ok(())
    }
}
