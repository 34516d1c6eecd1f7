//! Operators, and the conversions between XPath's types.

use std::borrow::Cow;

use gnmid_schema::XPath;
use gnmid_schema::xpath::{Axis, Expr, Function, Operator};

use super::instance::text_of;
use super::node_set::NodeSet;
use super::number::Number;
use super::object::Object;
use super::paths::in_document_order;
use super::{AccessibleTree, Instance, Result};

/// One evaluation of one expression, at one context node.
pub(super) struct Evaluator<'w, 'a> {
    pub(super) tree: &'w AccessibleTree<'a>,
    pub(super) xpath: &'a XPath,
    /// What `current()` gives.
    pub(super) current: &'w Instance<'a>,
    pub(super) context: &'w Instance<'a>,
    /// Where the context node stands among the `size` nodes that a predicate is tried on.
    pub(super) position: usize,
    pub(super) size: usize,
}

impl<'a> AccessibleTree<'a> {
    /// Whether `xpath` is true at `instance`.
    pub(crate) fn holds(&self, xpath: &'a XPath, instance: &Instance<'a>) -> Result<bool> {
        match Evaluator::new(self, xpath, instance).evaluate(&xpath.expr) {
            Ok(result) => Ok(result.is_true()),
            Err(why) => Err(format!("cannot evaluate \"{}\": {why}", xpath.one_line())),
        }
    }

    pub(super) fn string_value(&self, instance: &Instance<'a>) -> Result<Cow<'a, str>> {
        if let Some(value) = instance.value() {
            return Ok(text_of(value));
        }
        let below = self.along(Axis::Descendant, instance)?;
        let texts = below.iter().filter(|instance| instance.is_text()).filter_map(Instance::value);
        Ok(texts.map(text_of).collect::<String>().into())
    }
}

impl<'w, 'a> Evaluator<'w, 'a> {
    pub(super) fn new(
        tree: &'w AccessibleTree<'a>,
        xpath: &'a XPath,
        at: &'w Instance<'a>,
    ) -> Self {
        Self { tree, xpath, current: at, context: at, position: 1, size: 1 }
    }

    pub(super) fn evaluate(&self, expr: &'a Expr) -> Result<Object<'a>> {
        match expr {
            // These may go through many nodes, and come out the same for many entries.
            Expr::Path(..) | Expr::Binary(Operator::Union, _) | Expr::Call(Function::Sum, _) => {
                self.cached(expr, None, || self.compute(expr))
            }
            _ => self.compute(expr),
        }
    }

    fn compute(&self, expr: &'a Expr) -> Result<Object<'a>> {
        self.tree.spend(1)?;
        Ok(match expr {
            Expr::Literal(text) => Object::Text(text.into()),
            Expr::Number(text) => Object::Number(Number::parse(text)),
            Expr::Negative(operand) => {
                Object::Number(self.number(&self.evaluate(operand)?)?.negative())
            }
            Expr::Binary(operator, both) => self.binary(*operator, both)?,
            Expr::Call(function, arguments) => self.call(*function, arguments)?,
            Expr::Path(start, steps) => Object::Nodes(self.path(start, steps, None)?.into()),
        })
    }

    pub(super) fn nodes(&self, expr: &'a Expr) -> Result<NodeSet<'a>> {
        match self.evaluate(expr)? {
            Object::Nodes(nodes) => Ok(nodes),
            _ => Err("a node-set is needed".to_owned()),
        }
    }

    pub(super) fn text(&self, object: &Object<'a>) -> Result<Cow<'a, str>> {
        Ok(match object {
            Object::Nodes(nodes) => {
                nodes.first().map_or(Ok("".into()), |first| self.tree.string_value(first))?
            }
            Object::Text(text) => text.clone(),
            Object::Number(number) => number.to_string().into(),
            Object::Boolean(flag) => flag.to_string().into(),
        })
    }

    pub(super) fn number(&self, object: &Object<'a>) -> Result<Number> {
        Ok(match object {
            Object::Number(number) => *number,
            Object::Boolean(flag) => i128::from(*flag).into(),
            _ => self.parse_number(&self.text(object)?),
        })
    }

    pub(super) fn parse_number(&self, text: &str) -> Number {
        if text.is_empty() && self.is_lax() { 0.into() } else { Number::parse(text) }
    }

    /// Whether the module that holds the expression is in a dialect with lax XPath.
    pub(super) fn is_lax(&self) -> bool {
        self.xpath.module_of("").is_some_and(|module| self.tree.schema[module].has_lax_xpath)
    }

    fn binary(&self, operator: Operator, (left, right): &'a (Expr, Expr)) -> Result<Object<'a>> {
        let of = |expr| self.evaluate(expr);
        Ok(match operator {
            Operator::Or => Object::Boolean(of(left)?.is_true() || of(right)?.is_true()),
            Operator::And => Object::Boolean(of(left)?.is_true() && of(right)?.is_true()),
            Operator::Union => {
                let both = [&*self.nodes(left)?, &*self.nodes(right)?].concat();
                self.tree.spend(both.len())?;
                Object::Nodes(in_document_order(both).into())
            }
            Operator::Add
            | Operator::Subtract
            | Operator::Multiply
            | Operator::Divide
            | Operator::Modulo => Object::Number(
                self.number(&of(left)?)?.calculate(operator, self.number(&of(right)?)?),
            ),
            _ => Object::Boolean(self.compare(operator, &of(left)?, &of(right)?)?),
        })
    }
}
