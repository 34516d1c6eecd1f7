//! Which schema nodes an expression can read, found by running it on the schema instead of data.

use std::sync::Arc;

use super::{Axis, Expr, Function, LocationStep, NodeTest, Operator, Start, XPath};
use crate::{Join, Node, NodeId, Schema};

/// A node that is read, and what ties the instances read to the instance that reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Read {
    pub(crate) node: NodeId,
    /// The highest node on the way: both instances are within one instance of it.
    pub(crate) scope: NodeId,
    pub(crate) join: Option<Join>,
}

/// Everything that `xpath` can read from `context`, and those of the reads that are its result.
/// `None` if that cannot be bounded.
pub(crate) fn reads(
    schema: &Schema,
    xpath: &XPath,
    context: NodeId,
) -> Option<(Vec<Read>, Vec<Read>)> {
    let current = Read { node: context, scope: context, join: None };
    let mut analysis = Analysis { schema, xpath, current, reads: Vec::new() };
    let result = analysis.nodes(&xpath.expr, &[current])?;
    analysis.note(&result);
    Some((analysis.reads, result))
}

struct Analysis<'a> {
    schema: &'a Schema,
    xpath: &'a XPath,
    current: Read,
    reads: Vec<Read>,
}

impl Analysis<'_> {
    /// The nodes that `expr` yields; none if its result is not a node-set.
    fn nodes(&mut self, expr: &Expr, context: &[Read]) -> Option<Vec<Read>> {
        match expr {
            Expr::Literal(_) | Expr::Number(_) => {}
            Expr::Negative(operand) => self.values(operand, context)?,
            Expr::Binary(Operator::Union, both) => {
                let left = self.nodes(&both.0, context)?;
                return Some([left, self.nodes(&both.1, context)?].concat());
            }
            Expr::Binary(Operator::Or | Operator::And, both) => {
                self.existence(&both.0, context)?;
                self.existence(&both.1, context)?;
            }
            Expr::Binary(_, both) => {
                self.values(&both.0, context)?;
                self.values(&both.1, context)?;
            }
            Expr::Call(Function::Current, _) => return Some(vec![self.current]),
            Expr::Call(Function::Deref, _) => return None,
            Expr::Call(
                Function::True | Function::False | Function::Last | Function::Position,
                _,
            ) => {}
            Expr::Call(Function::Boolean | Function::Not | Function::Count, arguments) => {
                arguments.iter().try_for_each(|argument| self.existence(argument, context))?;
            }
            Expr::Call(_, arguments) if arguments.is_empty() => self.note_values(context)?,
            Expr::Call(_, arguments) => {
                arguments.iter().try_for_each(|argument| self.values(argument, context))?
            }
            Expr::Path(start, steps) => {
                let mut at = match start {
                    Start::Root => {
                        vec![Read { node: NodeId::ROOT, scope: NodeId::ROOT, join: None }]
                    }
                    Start::Context => context.to_vec(),
                    Start::Nodes(nodes, predicates) => {
                        let nodes = self.nodes(nodes, context)?;
                        self.predicates(predicates, &nodes)?;
                        nodes
                    }
                };
                for step in steps {
                    at = self.step(step, &at)?;
                }
                return Some(at);
            }
        }
        Some(Vec::new())
    }

    fn existence(&mut self, expr: &Expr, context: &[Read]) -> Option<()> {
        let nodes = self.nodes(expr, context)?;
        self.note(&nodes);
        Some(())
    }

    fn values(&mut self, expr: &Expr, context: &[Read]) -> Option<()> {
        let nodes = self.nodes(expr, context)?;
        self.note_values(&nodes)
    }

    /// The value of a container is that of everything in it, which is not worth bounding.
    fn note_values(&mut self, nodes: &[Read]) -> Option<()> {
        self.note(nodes);
        nodes.iter().all(|read| self.schema[read.node].holds_value()).then_some(())
    }

    fn note(&mut self, reads: &[Read]) {
        for read in reads {
            if !self.reads.contains(read) {
                self.reads.push(*read);
            }
        }
    }

    fn predicates(&mut self, predicates: &[Expr], nodes: &[Read]) -> Option<()> {
        for predicate in predicates {
            if predicate.is_positional() {
                return None;
            }
            self.existence(predicate, nodes)?;
        }
        Some(())
    }

    fn step(&mut self, step: &LocationStep, from: &[Read]) -> Option<Vec<Read>> {
        let schema = self.schema;
        let mut reached = Vec::new();
        for &read in from {
            match (step.axis, &step.test) {
                (Axis::Child, NodeTest::Text) | (Axis::Itself, _) => reached.push(read),
                (Axis::Child, NodeTest::Name(..)) => {
                    let children = schema.children(read.node).iter().filter(|child| child.config);
                    for child in children.filter(|child| self.xpath.takes(&step.test, child)) {
                        let join = read.join.or_else(|| self.join(child, &step.predicates));
                        reached.push(Read { node: child.id, scope: read.scope, join });
                    }
                }
                (Axis::Parent, _) => {
                    // Whether the parent is reached depends on whether this node exists.
                    self.note(&[read]);
                    let Some(parent) = schema[read.node].parent else { continue };
                    let scope = if read.scope == read.node { parent } else { read.scope };
                    let join = read.join.filter(|join| join.list != read.node);
                    reached.push(Read { node: parent, scope, join });
                }
                _ => return None,
            }
        }
        reached.dedup();
        self.predicates(&step.predicates, &reached)?;
        Some(reached)
    }

    /// A predicate `[key = current()/../leaf]` ties the entry that is read to that leaf's value.
    fn join(&self, list: &Node, predicates: &[Expr]) -> Option<Join> {
        let schema = self.schema;
        predicates.iter().flat_map(Expr::equalities).find_map(|(test, other)| {
            let key = list.keys().iter().position(|&key| self.xpath.takes(test, &schema[key]))?;
            let source = self.own_leaf(other)?;
            let join = Join { list: list.id, key, source: source.id };
            compare_as_text(&schema[list.keys()[key]], source).then_some(join)
        })
    }

    /// The leaf that `expr` reaches from `current()` without entering a list.
    fn own_leaf(&self, expr: &Expr) -> Option<&Node> {
        let is_current = |expr: &Expr| matches!(expr, Expr::Call(Function::Current, _));
        let steps = match expr {
            Expr::Path(Start::Nodes(start, _), steps) if is_current(start) => steps.as_slice(),
            _ => is_current(expr).then_some(&[][..])?,
        };
        let schema = self.schema;
        let leaf = steps.iter().try_fold(&schema[self.current.node], |at, step| {
            match (step.axis, &step.test) {
                (Axis::Parent, _) => Some(&schema[at.parent?]),
                (Axis::Child, NodeTest::Name(_, Some(_))) => schema
                    .children(at.id)
                    .iter()
                    .find(|child| self.xpath.takes(&step.test, child))
                    .filter(|child| !child.is_list()),
                _ => None,
            }
        })?;
        // Defaults are not in the index.
        (leaf.leaf().is_some() && leaf.config && !leaf.has_default()).then_some(leaf)
    }
}

/// Whether XPath finds two leaves equal just when their canonical texts are.
fn compare_as_text(one: &Node, other: &Node) -> bool {
    let Some((one, other)) = one.leaf().zip(other.leaf()) else { return false };
    let is_same_type = one.members.len() == other.members.len()
        && std::iter::zip(&one.members, &other.members).all(|(a, b)| Arc::ptr_eq(a, b));
    is_same_type || one.members.iter().chain(&other.members).all(|member| member.is_verbatim())
}
