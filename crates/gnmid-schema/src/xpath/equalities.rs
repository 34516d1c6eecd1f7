//! The equalities in a path's predicates, by which entries can be looked up instead of scanned.

use super::{Axis, Expr, LocationStep, NodeTest, Operator, Start, XPath};
use crate::{Node, Schema};

/// A leaf must have the value of an expression, which is the same for every node that is tried.
#[derive(Clone, Copy)]
pub struct Equality<'a> {
    /// It is the list or leaf-list that is searched, or is below it.
    pub leaf: &'a Node,
    /// The expression.
    pub other: &'a Expr,
}

/// What an instance of a list or leaf-list must meet for a path to lead anywhere through it.
pub struct Requirements<'a> {
    /// In each clause, at least one equality must hold.
    pub clauses: Vec<Vec<Equality<'a>>>,
    /// The leaf at which the path ends, if it only goes down to that and counts no positions here.
    pub last_leaf: Option<&'a Node>,
}

impl XPath {
    /// The requirements that `steps` put on `node`, which the first of them reaches.
    pub fn requirements<'a>(
        &self,
        schema: &'a Schema,
        node: &'a Node,
        steps: &'a [LocationStep],
    ) -> Requirements<'a> {
        let mut requirements = Requirements { clauses: Vec::new(), last_leaf: None };
        let mut at = node;
        for (index, step) in steps.iter().enumerate() {
            if index > 0 {
                let Some(below) = self.step_down(schema, at, step) else { return requirements };
                at = below;
            }
            for predicate in &step.predicates {
                // Leaving out any instance before this predicate would change the positions.
                if index == 0 && predicate.is_positional() {
                    return requirements;
                }
                let clauses = predicate.equalities().into_iter();
                requirements.clauses.extend(clauses.filter_map(|it| self.clause(schema, at, it)));
            }
        }
        requirements.last_leaf = at.leaf().map(|_| at);
        requirements
    }

    fn clause<'a>(
        &self,
        schema: &'a Schema,
        context: &'a Node,
        sides: Vec<Sides<'a>>,
    ) -> Option<Vec<Equality<'a>>> {
        let mut clause = Vec::new();
        for (steps, other) in sides {
            let mut leaf = context;
            for step in steps {
                leaf = self.step_down(schema, leaf, step)?;
            }
            leaf.leaf()?;
            clause.push(Equality { leaf, other });
        }
        Some(clause)
    }

    /// The one node that a step reaches without going up or sideways.
    fn step_down<'a>(
        &self,
        schema: &'a Schema,
        from: &'a Node,
        step: &LocationStep,
    ) -> Option<&'a Node> {
        match (step.axis, &step.test) {
            (Axis::Itself, _) => Some(from),
            (Axis::Child, NodeTest::Text) => from.leaf().map(|_| from),
            (Axis::Child, test) => self.child(schema, from.id, test),
            _ => None,
        }
    }
}

/// Steps from the context node, and an expression that does not depend on that node.
type Sides<'a> = (&'a [LocationStep], &'a Expr);

impl Expr {
    /// For a predicate: clauses that must all hold for it to, each by one of its equalities.
    pub(crate) fn equalities(&self) -> Vec<Vec<Sides<'_>>> {
        match self {
            Self::Binary(Operator::And, both) => {
                [both.0.equalities(), both.1.equalities()].concat()
            }
            Self::Binary(Operator::Or, both) => {
                let left = both.0.equalities().into_iter().next();
                let right = both.1.equalities().into_iter().next();
                let Some((left, right)) = left.zip(right) else { return Vec::new() };
                vec![[left, right].concat()]
            }
            Self::Binary(Operator::Equal, both) => match &**both {
                (Self::Path(Start::Context, steps), other)
                | (other, Self::Path(Start::Context, steps))
                    if !other.uses_context() =>
                {
                    vec![vec![(steps, other)]]
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }
}
