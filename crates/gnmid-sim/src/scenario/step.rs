//! The steps of a timeline.

use std::collections::BTreeSet;
use std::time::Duration;

use gnmid_schema::{Path, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Transaction, Tree};

use super::parents::writable_parents;

/// One item of the timeline.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) line: Option<usize>,
    pub(super) at: Duration,
    pub(super) every: Option<Duration>,
    pub(super) times: Option<u64>,
    /// The numbers of its devices, unless it is for all.
    pub(super) devices: Option<BTreeSet<u32>>,
    /// How much later each device comes than the one before.
    pub(super) stagger: Duration,
    pub(super) action: Action,
    /// How long until the action is undone, if ever.
    pub(super) lasts: Option<Duration>,
}

#[derive(Debug)]
pub(super) enum Action {
    Edit(StepEdits),
    LinkFlap(Path),
    BgpDown(String),
    CounterReset(Option<Path>),
    Reboot,
    Fault { name: String, json: String },
}

/// The changes of one step. Configuration is committed first, and then state.
#[derive(Debug, Default)]
pub(super) struct StepEdits {
    pub(super) config: Vec<StepEdit>,
    pub(super) state: Vec<StepEdit>,
}

#[derive(Debug)]
pub(super) enum StepEdit {
    /// Children for each container or entry in which the selector ends, or for the root if it is empty.
    Set(Selector, Branch),
    Delete(Selector),
}

impl StepEdits {
    pub(super) fn configure(&self, transaction: &mut Transaction) -> Result<(), EditError> {
        for edit in &self.config {
            match edit {
                StepEdit::Set(selector, content) => {
                    for parent in parents(&transaction.so_far(), selector) {
                        transaction.update(&parent, Data::Branch(content.clone()))?;
                    }
                }
                StepEdit::Delete(selector) => transaction.delete(selector)?,
            }
        }
        Ok(())
    }

    pub(super) fn write_state(&self, tree: &mut Tree) -> Result<(), EditError> {
        for edit in &self.state {
            match edit {
                StepEdit::Set(selector, content) => {
                    for parent in parents(tree, selector) {
                        let data = Data::Branch(content.clone());
                        tree.update_state(&parent, data, StateSource::Client)?;
                    }
                }
                StepEdit::Delete(selector) => tree.delete_state(selector)?,
            }
        }
        Ok(())
    }
}

/// Where a `set` writes. A path without wildcards is always written, as a client's would be.
fn parents(tree: &Tree, selector: &Selector) -> Vec<Path> {
    let mut parent = selector.first_path();
    parent.pop();
    if parent.0.iter().all(|step| step.key.is_some() || !tree.schema()[step.node].is_list()) {
        return vec![parent];
    }
    writable_parents(tree, None, selector).into_iter().map(|(parent, _)| parent).collect()
}
