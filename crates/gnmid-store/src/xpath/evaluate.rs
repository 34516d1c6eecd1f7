//! Operators, paths and predicates.

use std::borrow::Cow;

use gnmid_schema::xpath::{Axis, Expr, LocationStep, NodeTest, Operator, Start};
use gnmid_schema::{Input, Key, Node, TypeKind, Value, XPath};

use super::instance::text_of;
use super::object::{Number, Object};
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
        Ok(match expr {
            Expr::Literal(text) => Object::Text(text.into()),
            Expr::Number(text) => Object::Number(Number::parse(text)),
            Expr::Negative(operand) => {
                let operand = self.number(&self.evaluate(operand)?)?;
                Object::Number(Number::from(0).calculate(Operator::Subtract, operand))
            }
            Expr::Binary(operator, both) => self.binary(*operator, both)?,
            Expr::Call(function, arguments) => self.call(*function, arguments)?,
            Expr::Path(start, steps) => Object::Nodes(self.path(start, steps)?),
        })
    }

    pub(super) fn nodes(&self, expr: &'a Expr) -> Result<Vec<Instance<'a>>> {
        match self.evaluate(expr)? {
            Object::Nodes(nodes) => Ok(nodes),
            _ => Err("a node-set is needed".to_owned()),
        }
    }

    pub(super) fn text(&self, object: &Object<'a>) -> Result<Cow<'a, str>> {
        Ok(match object {
            Object::Nodes(nodes) => {
                nodes.first().map_or(Ok("".into()), |first| self.string_value(first))?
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
            _ => Number::parse(&self.text(object)?),
        })
    }

    pub(super) fn string_value(&self, instance: &Instance<'a>) -> Result<Cow<'a, str>> {
        if let Some(value) = instance.value() {
            return Ok(text_of(value));
        }
        let below = self.tree.along(Axis::Descendant, instance)?;
        let texts = below.iter().filter(|instance| instance.is_text()).filter_map(Instance::value);
        Ok(texts.map(|value| format!("\n{value}")).chain(["\n".to_owned()]).collect())
    }

    fn binary(&self, operator: Operator, (left, right): &'a (Expr, Expr)) -> Result<Object<'a>> {
        let of = |expr| self.evaluate(expr);
        Ok(match operator {
            Operator::Or => Object::Boolean(of(left)?.is_true() || of(right)?.is_true()),
            Operator::And => Object::Boolean(of(left)?.is_true() && of(right)?.is_true()),
            Operator::Union => {
                Object::Nodes(in_document_order([self.nodes(left)?, self.nodes(right)?].concat()))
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

    fn compare(&self, operator: Operator, left: &Object<'a>, right: &Object<'a>) -> Result<bool> {
        let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
        let by_sameness = |is_same: bool| Ok(is_same == (operator == Operator::Equal));
        match (left, right) {
            (Object::Nodes(nodes), other) => {
                self.any_pair(nodes, other, |node, other| self.compare(operator, node, other))
            }
            (other, Object::Nodes(nodes)) => {
                self.any_pair(nodes, other, |node, other| self.compare(operator, other, node))
            }
            (Object::Boolean(_), _) | (_, Object::Boolean(_)) if is_equality => {
                by_sameness(left.is_true() == right.is_true())
            }
            (Object::Text(left), Object::Text(right)) if is_equality => by_sameness(left == right),
            _ => Ok(self.number(left)?.compare(operator, self.number(right)?)),
        }
    }

    /// Whether `test` holds for some node's value and `other`, read as that node's type.
    fn any_pair(
        &self,
        nodes: &[Instance<'a>],
        other: &Object<'a>,
        test: impl Fn(&Object<'a>, &Object<'a>) -> Result<bool>,
    ) -> Result<bool> {
        for node in nodes {
            let own = match other {
                Object::Boolean(_) => Object::Boolean(true),
                _ => Object::Text(self.string_value(node)?),
            };
            let typed = match other {
                Object::Text(text) if !node.is_text() && !is_verbatim(node.node()) => {
                    self.typed(node.node(), text)
                }
                _ => None,
            };
            let typed = typed.map(|value| Object::Text(value.to_string().into()));
            if test(&own, typed.as_ref().unwrap_or(other))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `text` as a value of `leaf`. An identity is named by the expression's own prefixes.
    fn typed(&self, leaf: &Node, text: &str) -> Option<Value> {
        let schema = self.tree.schema;
        leaf.member_types().iter().find_map(|member| {
            let TypeKind::IdentityRef { .. } = member.kind else {
                return schema.value_as(leaf, member, Input::Text(text)).ok();
            };
            let (prefix, name) = text.split_once(':').unwrap_or(("", text));
            let qualified = format!("{}:{name}", schema[self.xpath.module_of(prefix)?].name);
            schema.value_as(leaf, member, Input::Text(&qualified)).ok()
        })
    }

    pub(super) fn path(
        &self,
        start: &'a Start,
        steps: &'a [LocationStep],
    ) -> Result<Vec<Instance<'a>>> {
        let mut instances = match start {
            Start::Root => vec![self.tree.root.clone()],
            Start::Context => vec![self.context.clone()],
            Start::Nodes(nodes, predicates) => self.filter(self.nodes(nodes)?, predicates)?,
        };
        // While all instances are at one depth, children come out in document order by themselves.
        let mut is_level = instances.len() <= 1;
        for step in steps {
            let mut reached = Vec::new();
            for instance in &instances {
                let candidates = self.candidates(step, instance)?;
                reached.extend(self.filter(candidates, &step.predicates)?);
            }
            let is_ordered =
                reached.len() <= 1 || (is_level && matches!(step.axis, Axis::Child | Axis::Itself));
            is_level = is_ordered || (is_level && step.axis == Axis::Parent);
            instances = if is_ordered { reached } else { in_document_order(reached) };
        }
        Ok(instances)
    }

    /// The nodes that a step reaches from `instance`, before its predicates, in the axis's order.
    fn candidates(
        &self,
        step: &'a LocationStep,
        instance: &Instance<'a>,
    ) -> Result<Vec<Instance<'a>>> {
        let (Axis::Child, NodeTest::Name(..)) = (step.axis, &step.test) else {
            let mut along = self.tree.along(step.axis, instance)?;
            along.retain(|instance| match step.test {
                NodeTest::Node => true,
                NodeTest::Text => instance.is_text(),
                _ => !instance.is_text() && self.xpath.takes(&step.test, instance.node()),
            });
            return Ok(along);
        };
        let mut found = Vec::new();
        let children = self.tree.schema.children(instance.node().id).iter();
        for child in children.filter(|child| self.xpath.takes(&step.test, child)) {
            match self.wanted_key(child, &step.predicates)? {
                Some(key) => found.extend(self.tree.entry(instance, child, &key)),
                None => self.tree.instances(instance, child, &mut found)?,
            }
        }
        Ok(found)
    }

    /// The one entry that can meet the predicates, if they fix every key. That saves a scan.
    fn wanted_key(&self, list: &'a Node, predicates: &'a [Expr]) -> Result<Option<Key>> {
        if list.keys().is_empty() || predicates.iter().any(Expr::is_positional) {
            return Ok(None);
        }
        let equalities: Vec<_> = predicates.iter().flat_map(Expr::equalities).collect();
        let mut values = Vec::new();
        for key in list.keys().iter().map(|&key| &self.tree.schema[key]) {
            let Some((_, other)) = equalities.iter().find(|(test, _)| self.xpath.takes(test, key))
            else {
                return Ok(None);
            };
            values.push(match self.evaluate(other)? {
                // No entry has this key, and none can equal an empty set.
                Object::Nodes(nodes) if nodes.is_empty() => return Ok(Some(Key::new(Vec::new()))),
                Object::Nodes(nodes) if nodes.len() == 1 => {
                    let text = self.string_value(&nodes[0])?;
                    self.tree.schema.value(key, Input::Text(&text)).ok()
                }
                Object::Text(text) => self.typed(key, &text),
                _ => None,
            });
        }
        Ok(values.into_iter().collect::<Option<_>>().map(Key::new))
    }

    fn filter(
        &self,
        mut instances: Vec<Instance<'a>>,
        predicates: &'a [Expr],
    ) -> Result<Vec<Instance<'a>>> {
        for predicate in predicates {
            let size = instances.len();
            let mut kept = Vec::new();
            for (instance, position) in instances.into_iter().zip(1..) {
                let at_instance = Evaluator { context: &instance, position, size, ..*self };
                let is_kept = match at_instance.evaluate(predicate)? {
                    Object::Number(wanted) => wanted.float == position as f64,
                    other => other.is_true(),
                };
                if is_kept {
                    kept.push(instance);
                }
            }
            instances = kept;
        }
        Ok(instances)
    }
}

/// Whether a leaf's values have one spelling only, so that a text needs no reading to compare.
fn is_verbatim(node: &Node) -> bool {
    node.member_types().iter().all(|member| member.is_verbatim())
}

fn in_document_order(mut instances: Vec<Instance<'_>>) -> Vec<Instance<'_>> {
    instances.sort_by_cached_key(Instance::document_order);
    instances.dedup_by_key(|instance| instance.document_order());
    instances
}
