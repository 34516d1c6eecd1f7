//! Conditions that compare a boolean leaf with `true()` or `false()`.
//!
//! XPath then asks only whether the leaf exists, so `. = false()` never holds.

use std::sync::Arc;

use super::Meant;
use crate::xpath::reach::reads;
use crate::xpath::{Expr, Function, NodeTest, Operator, Start};
use crate::{Node, NodeId, Schema, TypeKind, XPath};

/// `condition`, which is evaluated at `context`, with the leaves' values compared.
pub(super) fn meant(schema: &Schema, condition: &XPath, context: NodeId) -> Option<Meant> {
    if !condition.text.contains("true()") && !condition.text.contains("false()") {
        return None;
    }
    let read = reads(schema, condition, context)?;
    let leaves = read.iter().map(|read| &schema[read.node]).filter(|node| is_boolean(node));
    let names = leaves.map(|leaf| leaf.name.as_str()).collect();
    let mut expr = Expr::clone(&condition.expr);
    BooleanLeaves { names, has_context: is_boolean(&schema[context]) }.repair(&mut expr);
    (expr != *condition.expr).then(|| Meant {
        condition: XPath { expr: Arc::new(expr), ..condition.clone() },
        cause: "compares a leaf with true() or false(), which tests only that it exists".into(),
        repair: "it also holds if the leaf's value is compared".into(),
    })
}

fn is_boolean(node: &Node) -> bool {
    matches!(node.member_types(), [only] if matches!(only.kind, TypeKind::Boolean))
}

/// The boolean leaves that a condition reads.
struct BooleanLeaves<'a> {
    names: Vec<&'a str>,
    /// Whether the context node is one.
    has_context: bool,
}

impl BooleanLeaves<'_> {
    fn repair(&self, expr: &mut Expr) {
        match expr {
            Expr::Binary(operator, both) => {
                let (left, right) = &mut **both;
                if matches!(operator, Operator::Equal | Operator::NotEqual) {
                    self.respell(left, right);
                    self.respell(right, left);
                }
                self.repair(left);
                self.repair(right);
            }
            Expr::Call(_, arguments) => arguments.iter_mut().for_each(|one| self.repair(one)),
            Expr::Path(_, steps) => {
                let predicates = steps.iter_mut().flat_map(|step| &mut step.predicates);
                predicates.for_each(|predicate| self.repair(predicate));
            }
            Expr::Literal(_) | Expr::Number(_) | Expr::Negative(_) => {}
        }
    }

    /// Makes `constant` a text, if it is `true()` or `false()` and `operand` is one of the leaves.
    fn respell(&self, operand: &Expr, constant: &mut Expr) {
        let is_leaf = match operand {
            Expr::Call(Function::Current, _) => self.has_context,
            Expr::Path(start, steps) => match steps.last().map(|step| &step.test) {
                Some(NodeTest::Name(_, Some(name))) => self.names.contains(&name.as_str()),
                _ => self.has_context && *start != Start::Root && steps.len() <= 1,
            },
            _ => false,
        };
        match constant {
            Expr::Call(Function::True, _) if is_leaf => *constant = Expr::Literal("true".into()),
            Expr::Call(Function::False, _) if is_leaf => *constant = Expr::Literal("false".into()),
            _ => {}
        }
    }
}
