//! Valid data for any models, made up from their types and constraints alone.

mod config;
mod counter_names;
mod coverage;
mod moving;
mod pattern;
mod referred;
mod survey;
mod targets;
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
    /// the parents of the new leaves that move, which have yet to get their first reading.
    pub(crate) fn fill(&mut self, old: Option<&Tree>, tree: &mut Tree) -> Vec<Path> {
        let schema = tree.schema().clone();
        if let Some(old) = old {
            self.forget_removed(&mut Path::default(), old.root(), Some(tree.root()));
        }
        let mut walk = Walk::new(&schema, &self.survey, self.hash, Draft::State(tree.clone()));
        walk.run(old.map(Tree::root));
        *tree = walk.draft.tree();
        let mut parents = Vec::new();
        for (parent, leaves) in walk.written {
            let known = self.own.entry(parent.clone()).or_default();
            known.extend(leaves);
            known.sort_unstable();
            known.dedup();
            parents.push(parent);
        }
        parents
    }

    /// Forgets its leaves in what the branch at `path` has lost from `old` to `new`.
    fn forget_removed(&mut self, path: &mut Path, old: &Branch, new: Option<&Branch>) {
        let Some(new) = new else {
            let from_here = self.own.range(&*path..).map(|(parent, _)| parent);
            let below = from_here.take_while(|parent| parent.0.starts_with(&path.0));
            for parent in below.cloned().collect::<Vec<_>>() {
                self.own.remove(&parent);
            }
            return;
        };
        if old.is_same(new) {
            return;
        }
        for (node, data) in old.iter() {
            match data {
                Data::Value(_) => {}
                Data::Branch(inner) => {
                    path.push(node, None);
                    self.forget_removed(path, inner, new.get(node).and_then(Data::as_branch));
                    path.pop();
                }
                Data::List(entries) => {
                    let left = new.get(node).and_then(Data::as_list).cloned().unwrap_or_default();
                    for (key, before, after) in left.changes_since(entries) {
                        let Some(before) = before else { continue };
                        path.push(node, Some(key.clone()));
                        self.forget_removed(path, before, after);
                        path.pop();
                    }
                }
            }
        }
    }

    /// Refreshes each of its counters and gauges whose polled node is wanted.
    pub(crate) fn poll(&self, poll: &Poll<'_>, tree: &mut Tree) -> Result<(), EditError> {
        self.refresh(self.own.iter(), poll, tree)
    }

    /// The same, in these `parents` only.
    pub(crate) fn poll_in(
        &self,
        parents: &[Path],
        poll: &Poll<'_>,
        tree: &mut Tree,
    ) -> Result<(), EditError> {
        self.refresh(parents.iter().filter_map(|it| self.own.get_key_value(it)), poll, tree)
    }

    fn refresh<'a>(
        &self,
        parents: impl Iterator<Item = (&'a Path, &'a Vec<NodeId>)>,
        poll: &Poll<'_>,
        tree: &mut Tree,
    ) -> Result<(), EditError> {
        let schema = tree.schema().clone();
        for (parent, leaves) in parents {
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
