//! The results of costly subexpressions, kept while one configuration is checked.
//!
//! A constraint on each entry of a list often reads the whole list. The result depends only on
//! where the path turns down again, and on the values that its predicates take from `current()`,
//! so all the entries that agree in those share it.

use std::collections::HashMap;

use gnmid_schema::xpath::{Axis, Expr, Function, LocationStep, Operator, Start};
use gnmid_schema::{Node, NodeId, Operation, Path, Value, XPath};

use super::evaluate::Evaluator;
use super::node_set::NodeSet;
use super::object::Object;
use super::{AccessibleTree, Instance, Result};

/// A result that took fewer steps is as quickly worked out again.
const LEAST_STEPS: u64 = 32;
/// How many nodes the results may hold, unless a few of the largest take more.
const MOST_NODES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Cache<'a> {
    /// By the addresses of the expression and of its part.
    results: HashMap<(*const XPath, *const Expr), HashMap<Vec<Input>, Object<'a>>>,
    nodes: usize,
    largest: usize,
    /// The members of large leaf-lists.
    members: HashMap<Path, NodeSet<'a>>,
}

/// One of the things that a result depends on.
#[derive(PartialEq, Eq, Hash)]
enum Input {
    /// The containers or entries from which a path goes down.
    Places(Vec<Path>),
    Values(Vec<(NodeId, Value)>),
    Text(String),
    Number(u64, Option<i128>),
    Boolean(bool),
    Operation(Operation),
    /// The nodes that count as existing while their conditions are evaluated.
    Undecided(Vec<NodeId>),
}

impl<'a> Evaluator<'_, 'a> {
    /// What `compute` gives for `expr`, which may depend on the text `wanted` too.
    pub(super) fn cached(
        &self,
        expr: &'a Expr,
        wanted: Option<&str>,
        compute: impl FnOnce() -> Result<Object<'a>>,
    ) -> Result<Object<'a>> {
        let cache = &self.tree.cache;
        let address = (std::ptr::from_ref(self.xpath), std::ptr::from_ref(expr));
        let is_known_costly = cache.borrow().results.contains_key(&address);
        let mut inputs = if is_known_costly { self.inputs(expr, wanted)? } else { None };
        if let Some(inputs) = &inputs
            && let Some(known) = cache.borrow().results.get(&address).and_then(|it| it.get(inputs))
        {
            return Ok(known.clone());
        }
        let steps_before = self.tree.budget.spent();
        let result = compute()?;
        if self.tree.budget.spent() - steps_before < LEAST_STEPS {
            return Ok(result);
        }
        if !is_known_costly {
            inputs = self.inputs(expr, wanted)?;
        }
        if let Some(inputs) = inputs {
            let mut cache = cache.borrow_mut();
            cache.make_room_for(&result);
            cache.results.entry(address).or_default().insert(inputs, result.clone());
        }
        Ok(result)
    }

    /// All that the result depends on. `None` if no other entry could share it.
    fn inputs(&self, expr: &'a Expr, wanted: Option<&str>) -> Result<Option<Vec<Input>>> {
        let mut inputs = vec![
            Input::Operation(self.tree.operation.get()),
            Input::Undecided(self.tree.decisions.borrow().open_nodes()),
        ];
        inputs.extend(wanted.map(|text| Input::Text(text.to_owned())));
        Ok(self.add_inputs(expr, &mut inputs)?.then_some(inputs))
    }

    /// Returns whether it could add them all.
    fn add_inputs(&self, expr: &'a Expr, inputs: &mut Vec<Input>) -> Result<bool> {
        match expr {
            Expr::Binary(Operator::Union, _) | Expr::Call(Function::Sum, _) => {
                let operands = expr.operands();
                for &operand in &operands {
                    if !self.add_inputs(operand, inputs)? {
                        return Ok(false);
                    }
                }
                Ok(!operands.is_empty())
            }
            Expr::Path(start, steps) => {
                let goes_up = |step: &&LocationStep| {
                    matches!(step.axis, Axis::Parent | Axis::Itself) && step.predicates.is_empty()
                };
                let (up, down) = steps.split_at(steps.iter().take_while(goes_up).count());
                if up.is_empty() && (*start == Start::Context || start.is_current()) {
                    return Ok(false);
                }
                let places = self.path(start, up, None)?;
                // A path does not tell the members of a leaf-list apart.
                if places.iter().any(|place| place.value().is_some()) {
                    return Ok(false);
                }
                inputs.push(Input::Places(places.iter().map(Instance::path).collect()));
                self.add_current_values(down.iter().flat_map(|step| &step.predicates), inputs)
            }
            _ => Ok(false),
        }
    }

    /// Adds what these parts of predicates take from `current()`. Returns whether values say it all.
    fn add_current_values(
        &self,
        parts: impl Iterator<Item = &'a Expr>,
        inputs: &mut Vec<Input>,
    ) -> Result<bool> {
        for part in parts.filter(|part| part.calls_current()) {
            if !part.uses_context() {
                let Some(input) = Input::of(self.evaluate(part)?) else { return Ok(false) };
                inputs.push(input);
                continue;
            }
            // A union tells nodes apart that have the same value.
            if let Expr::Binary(Operator::Union, _) = part {
                return Ok(false);
            }
            let inner = [part.operands(), part.predicates()].concat();
            if !self.add_current_values(inner.into_iter(), inputs)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Input {
    /// `None` if it has a node without a value.
    fn of(object: Object<'_>) -> Option<Self> {
        let valued = |node: &Instance<'_>| Some((node.node().id, node.value()?.clone()));
        Some(match object {
            Object::Nodes(nodes) => Self::Values(nodes.iter().map(valued).collect::<Option<_>>()?),
            Object::Text(text) => Self::Text(text.into_owned()),
            Object::Number(number) => Self::Number(number.float.to_bits(), number.exact),
            Object::Boolean(flag) => Self::Boolean(flag),
        })
    }
}

impl Cache<'_> {
    fn make_room_for(&mut self, result: &Object<'_>) {
        let nodes = 1 + if let Object::Nodes(nodes) = result { nodes.len() } else { 0 };
        self.largest = self.largest.max(nodes);
        if self.nodes + nodes > MOST_NODES.max(4 * self.largest) {
            self.results.clear();
            self.nodes = 0;
        }
        self.nodes += nodes;
    }
}

impl<'a> AccessibleTree<'a> {
    /// The members of a leaf-list, in a set that stays sorted for the next search.
    pub(super) fn cached_members(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
    ) -> Result<NodeSet<'a>> {
        let path = parent.path().join(node.id, None);
        if let Some(known) = self.cache.borrow().members.get(&path) {
            return Ok(known.clone());
        }
        let mut members = Vec::new();
        self.instances(parent, node, &mut members)?;
        let members = NodeSet::from(members);
        // Whether a default is in use may depend on which conditions are being evaluated.
        if self.explicit(parent, node).is_some() {
            self.cache.borrow_mut().members.insert(path, members.clone());
        }
        Ok(members)
    }
}
