//! A comparison with a value that is spelled so that no leaf can equal it.

use super::readings::{Trail, follow, follow_names, near_misses};
use crate::xpath::{Expr, LocationStep, NodeTest, Operator, Start};
use crate::{Node, NodeId, Schema, TypeKind, XPath};

/// Respells the value in `leaf = value`, if it is a name without quotes, which is a path, or an
/// enumerator with a prefix. Returns the cause and what was done.
pub(super) fn respell(
    schema: &Schema,
    condition: &XPath,
    current: NodeId,
    test: &mut Expr,
) -> Option<(String, String)> {
    let Expr::Binary(operator @ (Operator::Equal | Operator::NotEqual), both) = test else {
        return None;
    };
    let leaf = || compared_leaf(schema, condition, current, &both.0);
    let (literal, cause) = match &both.1 {
        Expr::Path(Start::Context, steps) => {
            let [LocationStep { test: NodeTest::Name(_, Some(name)), .. }] = &steps[..] else {
                return None;
            };
            let Trail::Nowhere = follow(schema, condition, current, steps) else { return None };
            let leaf = leaf()?;
            let is_enumerator = has_enumerator(leaf, name);
            let literal = if is_enumerator { name.clone() } else { identity(leaf, name)? };
            (literal, format!("has the value {name} without quotes"))
        }
        Expr::Literal(text) if *operator == Operator::Equal => {
            let (_, name) = text.split_once(':')?;
            let leaf = leaf()?;
            let is_only_way = has_enumerator(leaf, name)
                && !has_enumerator(leaf, text)
                && identity(leaf, name).is_none()
                && !condition.text.contains(&format!("'{name}'"));
            if !is_only_way {
                return None;
            }
            (name.to_owned(), format!("gives the enumerator {name} a prefix"))
        }
        _ => return None,
    };
    let repair = format!("it compares with '{literal}'");
    both.1 = Expr::Literal(literal);
    Some((cause, repair))
}

/// The leaf that `path` reaches, or nearly does.
fn compared_leaf<'a>(
    schema: &'a Schema,
    condition: &XPath,
    current: NodeId,
    path: &Expr,
) -> Option<&'a Node> {
    let Expr::Path(start, steps) = path else { return None };
    let is_relative = *start != Start::Root;
    let from = if is_relative { current } else { NodeId::ROOT };
    near_misses(steps, is_relative).into_iter().find_map(|steps| {
        let trail = follow_names(schema, condition, from, steps)?.trail;
        Some(&schema[trail.last().copied().unwrap_or(from)]).filter(|node| node.holds_value())
    })
}

fn has_enumerator(leaf: &Node, name: &str) -> bool {
    leaf.member_types().iter().any(|member| {
        matches!(&member.kind, TypeKind::Enumeration(all) if all.iter().any(|one| one.name == name))
    })
}

/// The text that XPath sees in `leaf` when it holds the identity `name`.
fn identity(leaf: &Node, name: &str) -> Option<String> {
    leaf.member_types().iter().find_map(|member| {
        let TypeKind::IdentityRef { identities, .. } = &member.kind else { return None };
        let identity = identities.iter().find(|one| one.name == name)?;
        Some(format!("{}:{name}", identity.module))
    })
}
