//! Comparisons (XPath 1.0 section 3.4).

use std::borrow::Cow;

use gnmid_schema::xpath::Operator;
use gnmid_schema::{Input, Node, TypeKind};

use super::evaluate::Evaluator;
use super::node_set::{FEW_NODES, NodeSet};
use super::object::Object;
use super::{Instance, Result};

/// The right side of a comparison whose left side is a node-set.
enum Operand<'o, 'a> {
    /// The value of a node, which is canonical already.
    Canonical(&'o str),
    /// A text or a number.
    Other(&'o Object<'a>),
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn compare(
        &self,
        operator: Operator,
        left: &Object<'a>,
        right: &Object<'a>,
    ) -> Result<bool> {
        match (left, right) {
            (Object::Nodes(_), Object::Boolean(_)) | (Object::Boolean(_), Object::Nodes(_)) => {
                let [left, right] = [left, right].map(|side| Object::Boolean(side.is_true()));
                self.compare(operator, &left, &right)
            }
            (Object::Nodes(larger), Object::Nodes(smaller)) if larger.len() >= smaller.len() => {
                for node in smaller.iter() {
                    let text = self.tree.string_value(node)?;
                    if self.holds_for_any(larger, operator, &Operand::Canonical(&text))? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            (_, Object::Nodes(_)) => self.compare(mirrored(operator), right, left),
            (Object::Nodes(nodes), _) => {
                self.holds_for_any(nodes, operator, &Operand::Other(right))
            }
            (Object::Boolean(_), _) | (_, Object::Boolean(_)) if is_equality(operator) => {
                Ok((left.is_true() == right.is_true()) == (operator == Operator::Equal))
            }
            (Object::Text(left), Object::Text(right)) if is_equality(operator) => {
                Ok((left == right) == (operator == Operator::Equal))
            }
            _ => Ok(self.number(left)?.compare(operator, self.number(right)?)),
        }
    }

    fn holds_for_any(
        &self,
        nodes: &NodeSet<'a>,
        operator: Operator,
        operand: &Operand<'_, 'a>,
    ) -> Result<bool> {
        self.tree.spend(1)?;
        let number = match *operand {
            Operand::Canonical(text) if is_equality(operator) => {
                return self.has_text(nodes, operator, |_| text.into());
            }
            Operand::Other(Object::Text(text)) if is_equality(operator) => {
                return self.has_text(nodes, operator, |leaf| self.spelt_for(leaf, text));
            }
            Operand::Canonical(text) => self.parse_number(text),
            Operand::Other(other) => self.number(other)?,
        };
        let number_of = |node: &Instance<'a>| Ok(self.parse_number(&self.tree.string_value(node)?));
        let positions: Vec<_> = if nodes.len() > FEW_NODES {
            nodes.by_number(number_of)?.deciding(number).collect()
        } else {
            (0..nodes.len()).collect()
        };
        for position in positions {
            if number_of(&nodes[position])?.compare(operator, number) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether some node is equal, or unequal, to the text that `text_for` gives for its leaf.
    fn has_text<'t>(
        &self,
        nodes: &NodeSet<'a>,
        operator: Operator,
        text_for: impl Fn(&Node) -> Cow<'t, str>,
    ) -> Result<bool> {
        let holds = |node: &Instance<'a>| -> Result<bool> {
            let is_equal = self.tree.string_value(node)? == text_for(node.node());
            Ok(is_equal == (operator == Operator::Equal))
        };
        let mut tried = Vec::new();
        if nodes.len() > FEW_NODES {
            for texts in nodes.by_text(|node| self.tree.string_value(node))? {
                tried.extend(texts.deciding(&text_for(texts.node)).map(|at| &nodes[at]));
            }
        } else {
            tried.extend(nodes.iter());
        }
        for node in tried {
            if holds(node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The text that a value of `leaf` must have to equal `text`.
    ///
    /// The two differ for an identity, which an expression names by its own prefixes, and in a
    /// dialect where any spelling of a value will do.
    pub(super) fn spelt_for<'t>(&self, leaf: &Node, text: &'t str) -> Cow<'t, str> {
        let schema = self.tree.schema;
        let value = leaf.member_types().iter().find_map(|member| match member.kind {
            TypeKind::IdentityRef { .. } => {
                let (prefix, name) = text.split_once(':').unwrap_or(("", text));
                let qualified = format!("{}:{name}", schema[self.xpath.module_of(prefix)?].name);
                schema.value_as(leaf, member, Input::Text(&qualified)).ok()
            }
            // A lone type whose values have one spelling leaves nothing to find out.
            _ if leaf.member_types().len() == 1 && (member.is_verbatim() || !self.is_lax()) => None,
            _ => {
                let value = schema.value_as(leaf, member, Input::Text(text)).ok();
                value.filter(|value| self.is_lax() || value.plain() == text)
            }
        });
        value.map_or(text.into(), |value| value.to_string().into())
    }
}

fn is_equality(operator: Operator) -> bool {
    matches!(operator, Operator::Equal | Operator::NotEqual)
}

/// The operator that gives the same result with the sides swapped.
fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Less => Operator::Greater,
        Operator::LessOrEqual => Operator::GreaterOrEqual,
        Operator::Greater => Operator::Less,
        Operator::GreaterOrEqual => Operator::LessOrEqual,
        symmetric => symmetric,
    }
}
