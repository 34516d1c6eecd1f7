//! The defaults of leaves and leaf-lists.

use std::sync::Arc;

use super::file::{Located, split_name};
use super::layout::Layout;
use super::modules::Modules;
use super::outline::{ItemId, Outline};
use crate::{Input, Kind, Node, NodeId, Repair, Schema, TypeKind, Value, ValueError};

/// The defaults that a leaf states, or else the nearest of its typedefs.
fn written<'a>(outline: &Outline<'a>, leaf: ItemId) -> Vec<Located<'a>> {
    let own: Vec<_> = outline[leaf].each("default").collect();
    if own.is_empty() {
        Vec::from_iter(of_type(outline.modules, outline[leaf].first("type")))
    } else {
        own
    }
}

/// The same for a leaf as its own statement has it, whatever refines and deviations say.
pub(super) fn as_defined<'a>(modules: &Modules<'a>, leaf: Located<'a>) -> Option<Located<'a>> {
    leaf.first("default").or_else(|| of_type(modules, leaf.first("type")))
}

fn of_type<'a>(modules: &Modules<'a>, statement: Option<Located<'a>>) -> Option<Located<'a>> {
    modules.chain(statement?).typedefs.iter().find_map(|typedef| typedef.first("default"))
}

/// Gives each leaf its default, if that is valid.
pub(super) fn read(schema: &mut Schema, outline: &Outline<'_>, layout: &Layout) {
    for (index, slot) in layout.slots.iter().enumerate() {
        let node = &schema[NodeId(index as u32)];
        if node.leaf().is_none() || slot.is_key {
            continue;
        }
        let default = default(schema, node, outline, slot.item);
        if let Kind::Leaf(leaf) | Kind::LeafList(leaf) = &mut schema.nodes[index].kind {
            leaf.default = default;
        }
    }
}

fn default(schema: &Schema, node: &Node, outline: &Outline<'_>, item: ItemId) -> Option<Value> {
    let report = |statement: Located<'_>, cause: String| {
        outline.report(item, statement.error(cause, Repair::StatementLeftOut));
    };
    if node.constraints.min > 0 {
        report(
            outline[item].first("default")?,
            "a node that is mandatory cannot have a default".into(),
        );
        return None;
    }
    let mut values = Vec::new();
    for statement in written(outline, item) {
        match value(schema, node, outline.modules, statement) {
            Ok(value) if node.config && values.contains(&value) => {
                report(statement, format!("the default {value} is given twice"));
            }
            Ok(value) => values.push(value),
            Err(error) => report(statement, format!("the default {error}")),
        }
    }
    match node.kind {
        Kind::LeafList(_) if !values.is_empty() => Some(Value::List(Arc::new(values))),
        _ => values.into_iter().next(),
    }
}

/// In YANG, an identity has its file's prefix, and an integer may be in hexadecimal or octal.
/// A number may have spaces around it.
fn value<'a>(
    schema: &Schema,
    node: &Node,
    modules: &Modules<'a>,
    statement: Located<'a>,
) -> Result<Value, ValueError> {
    let read = |text: &str| schema.value(node, Input::Text(text));
    let text = statement.text();
    for member in node.member_types() {
        let respelled = match &member.kind {
            TypeKind::IdentityRef { .. } => modules
                .identity_module(statement)
                .map(|module| format!("{}:{}", modules.name(module), split_name(text).1)),
            TypeKind::Integer { .. } => {
                in_decimal(text.trim()).or_else(|| Some(text.trim().into()))
            }
            TypeKind::Decimal { .. } => Some(text.trim().to_owned()),
            // An earlier member that takes the text as it is has the first claim.
            TypeKind::String { .. } | TypeKind::Enumeration(_)
                if read(text).is_ok_and(|it| is_text(&it)) =>
            {
                break;
            }
            _ => None,
        };
        if let Some(Ok(value)) = respelled.map(|text| read(&text)) {
            return Ok(value);
        }
    }
    read(text)
}

fn is_text(value: &Value) -> bool {
    matches!(value, Value::String(_) | Value::Enum(_))
}

fn in_decimal(text: &str) -> Option<String> {
    let (sign, digits) = text.split_at(text.len() - text.trim_start_matches(['+', '-']).len());
    let number = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(hexadecimal) => u64::from_str_radix(hexadecimal, 16),
        None => u64::from_str_radix(digits.strip_prefix('0')?, 8),
    };
    Some(format!("{sign}{}", number.ok()?))
}
