//! Evaluating `when` conditions.
//!
//! A condition may read a default or a container that has conditions of its own, and those may
//! lead back to the first. While a node is being decided it counts as existing, which ends every
//! cycle. Each node is decided once for a question, and a long chain does not grow the call stack.

use std::collections::HashMap;

use gnmid_schema::{Node, NodeId, Path, When};

use super::instance::Content;
use super::{AccessibleTree, Instance, Result};
use crate::data::NO_CHILDREN;

/// How many decisions may be on the call stack at once.
const MAX_NESTED_CALLS: usize = 8;

/// The work on one question of whether a node that nobody set is allowed. Nothing is kept for the
/// next question, as within a cycle the answers depend on where it was entered.
#[derive(Default)]
pub(super) struct Decisions<'a> {
    /// The nodes being decided, each with its parent. Each one waits for the next.
    open: Vec<(Instance<'a>, &'a Node)>,
    /// The answers so far, by the node and its parent's path.
    answers: HashMap<(NodeId, Path), bool>,
    nested_calls: usize,
    /// Whether the calls are being unwound, to go on from the last open node.
    is_suspended: bool,
}

impl Decisions<'_> {
    pub(super) fn open_nodes(&self) -> Vec<NodeId> {
        self.open.iter().map(|(_, node)| node.id).collect()
    }
}

impl<'a> AccessibleTree<'a> {
    /// The first of the conditions on `instance` that does not hold.
    pub(crate) fn false_condition(
        &self,
        conditions: &'a [When],
        instance: &Instance<'a>,
    ) -> Result<Option<&'a When>> {
        for when in conditions {
            if !self.holds(&when.condition, context(when, instance))? {
                return Ok(Some(when));
            }
        }
        Ok(None)
    }

    /// Whether the conditions on a node that has no instance would let it have one.
    pub(crate) fn is_allowed(&self, parent: &Instance<'a>, node: &'a Node) -> Result<bool> {
        if node.constraints.when.is_empty() {
            return Ok(true);
        }
        if !self.decisions.borrow().open.is_empty() {
            return self.decide_nested(parent, node);
        }
        self.decisions.borrow_mut().open.push((parent.clone(), node));
        let answer = self.decide_all_open();
        let mut decisions = self.decisions.borrow_mut();
        decisions.open.clear();
        decisions.answers.clear();
        answer
    }

    /// Decides the open nodes from the last to the first, and gives the answer for the first.
    fn decide_all_open(&self) -> Result<bool> {
        loop {
            let answer = self.decide_last_open();
            let mut decisions = self.decisions.borrow_mut();
            let is_suspended = std::mem::take(&mut decisions.is_suspended);
            if decisions.open.is_empty() || (answer.is_err() && !is_suspended) {
                return answer;
            }
        }
    }

    /// Decides a node that the condition of the last open one reads.
    fn decide_nested(&self, parent: &Instance<'a>, node: &'a Node) -> Result<bool> {
        let mut decisions = self.decisions.borrow_mut();
        if decisions.open.iter().any(|(_, open)| open.id == node.id) {
            return Ok(true);
        }
        if let Some(&answer) = decisions.answers.get(&(node.id, parent.path())) {
            return Ok(answer);
        }
        decisions.open.push((parent.clone(), node));
        if decisions.nested_calls == MAX_NESTED_CALLS {
            // The error only unwinds the calls: `decide_all_open` takes it, and goes on.
            decisions.is_suspended = true;
            return Err(String::new());
        }
        decisions.nested_calls += 1;
        drop(decisions);
        let answer = self.decide_last_open();
        self.decisions.borrow_mut().nested_calls -= 1;
        answer
    }

    /// The node stays open if this fails.
    fn decide_last_open(&self) -> Result<bool> {
        let Some((parent, node)) = self.decisions.borrow().open.last().cloned() else {
            return Ok(true);
        };
        let answer = self.conditions_hold_unset(&parent, node)?;
        let mut decisions = self.decisions.borrow_mut();
        decisions.open.pop();
        if !decisions.open.is_empty() {
            decisions.answers.insert((node.id, parent.path()), answer);
        }
        Ok(answer)
    }

    fn conditions_hold_unset(&self, parent: &Instance<'a>, node: &'a Node) -> Result<bool> {
        let default = node.default_value().and_then(|default| default.members().first());
        let content =
            default.map_or(Content::Branch(None, &NO_CHILDREN), |value| Content::Value(value, 0));
        let stand_in = parent.below(node, content);
        for when in &node.constraints.when {
            if !self.holds(when.condition_while_unset(), context(when, &stand_in))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn context<'i, 'a>(when: &When, instance: &'i Instance<'a>) -> &'i Instance<'a> {
    instance.parent().filter(|_| when.at_parent).unwrap_or(instance)
}
