//! Conditions that cannot hold where their authors meant them to. Those in OpenConfig's modules
//! are always repaired, and one more kind in any module if the load is lenient.
//!
//! A repair only widens a condition, to "as written, or as meant". What a `when` implies, such as
//! defaults and mandatory nodes, still follows the condition as written. So a configuration that
//! is valid without the repairs stays valid, and has the same defaults.

mod booleans;
mod empty_container;
mod lost_paths;
mod readings;
mod values;

use std::sync::Arc;

use arcstr::ArcStr;

use crate::xpath::{Expr, Function, Operator};
use crate::{Node, NodeId, Schema, XPath};

/// A condition that was repaired.
#[derive(Debug)]
pub(crate) struct Slip {
    pub(crate) node: NodeId,
    /// `when` or `must`.
    pub(crate) keyword: &'static str,
    pub(crate) text: ArcStr,
    /// What is wrong, to follow the text in a sentence.
    pub(crate) cause: String,
    /// What was done about it.
    pub(crate) repair: String,
}

/// What the author of a condition meant.
struct Meant {
    condition: XPath,
    cause: String,
    repair: String,
}

/// Repairs the conditions on configuration. It must run before the dependencies are derived.
pub(crate) fn repair(schema: &mut Schema) -> Vec<Slip> {
    let mut slips = Vec::new();
    for index in 0..schema.nodes.len() {
        let node = &schema.nodes[index];
        if !node.config {
            continue;
        }
        let id = node.id;
        for (position, meant) in slipped_whens(schema, node) {
            let when = &mut schema.nodes[index].constraints.when[position];
            when.as_written = Some(Box::new(when.condition.clone()));
            slips.push(widen(id, "when", &mut when.condition, meant));
        }
        for (position, meant) in slipped_musts(schema, &schema[id]) {
            let must = &mut schema.nodes[index].constraints.must[position];
            slips.push(widen(id, "must", &mut must.condition, meant));
        }
    }
    slips
}

fn slipped_whens(schema: &Schema, node: &Node) -> Vec<(usize, Meant)> {
    let mut found = Vec::new();
    for (position, when) in node.constraints.when.iter().enumerate() {
        let (condition, context) = (&when.condition, when.context(node));
        let mut meant = None;
        if is_openconfigs(schema, condition) {
            meant = lost_paths::meant(schema, condition, context, Some(node.id));
        }
        if meant.is_none() && schema.models.is_lenient {
            meant = booleans::meant(schema, condition, context);
        }
        found.extend(meant.map(|meant| (position, meant)));
    }
    found
}

fn slipped_musts(schema: &Schema, node: &Node) -> Vec<(usize, Meant)> {
    let mut found = Vec::new();
    for (position, must) in node.constraints.must.iter().enumerate() {
        let condition = &must.condition;
        let mut meant = None;
        if is_openconfigs(schema, condition) {
            meant = lost_paths::meant(schema, condition, node.id, None)
                .or_else(|| empty_container::meant(schema, condition, node));
        }
        if meant.is_none() && schema.models.is_lenient {
            meant = booleans::meant(schema, condition, node.id);
        }
        found.extend(meant.map(|meant| (position, meant)));
    }
    found
}

/// Whether the text stands in one of OpenConfig's modules, whichever module the node is in.
fn is_openconfigs(schema: &Schema, condition: &XPath) -> bool {
    condition.module_of("").is_some_and(|module| schema[module].name.starts_with("openconfig-"))
}

/// The text stays as it is, so that an error quotes what the user can find in the YANG.
fn widen(node: NodeId, keyword: &'static str, condition: &mut XPath, meant: Meant) -> Slip {
    let either = or(Expr::clone(&condition.expr), Expr::clone(&meant.condition.expr));
    *condition = XPath { expr: Arc::new(either), ..meant.condition };
    Slip { node, keyword, text: condition.text.clone(), cause: meant.cause, repair: meant.repair }
}

fn or(left: Expr, right: Expr) -> Expr {
    Expr::Binary(Operator::Or, Box::new((left, right)))
}

fn not(operand: Expr) -> Expr {
    Expr::Call(Function::Not, vec![operand])
}
