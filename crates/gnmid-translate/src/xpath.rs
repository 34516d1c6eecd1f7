//! The paths in a mapping: `/module:a/b[key='KEY1'][other='constant']/c[.='KEY2']`.

use gnmid_schema::{Elem, Input, Kind, Node, NodeId, Schema, Value, split_instance_id};

use crate::MappingProblem;
use crate::error::Result;

pub(crate) const VARIABLES: [&str; 4] = ["KEY1", "KEY2", "KEY3", "KEY4"];

/// What a path says of one key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum KeyValue {
    Nothing,
    Constant(Value),
    /// A position in [`VARIABLES`].
    Variable(usize),
}

/// A node, with each of its key leaves. A leaf-list that has a predicate is its own key.
pub(crate) type Level<'a> = (&'a Node, Vec<(&'a Node, KeyValue)>);

pub(crate) fn resolve<'a>(schema: &'a Schema, text: &str) -> Result<Vec<Level<'a>>> {
    let unknown = MappingProblem::UnknownPath;
    let malformed = || unknown(format!("{text:?} is not of the form /module:a/b[key='value']"));
    let origin = schema.whole();
    let mut parent = NodeId::ROOT;
    let mut levels = Vec::new();
    let elems = split_instance_id(text.trim(), true).ok_or_else(malformed)?;
    for Elem { name, keys: predicates } in &elems {
        let node =
            origin.child(schema, parent, name).map_err(|error| unknown(error.to_string()))?;
        let mut keys: Vec<_> =
            node.keys().iter().map(|&key| (&schema[key], KeyValue::Nothing)).collect();
        if matches!(node.kind, Kind::LeafList(_)) && !predicates.is_empty() {
            keys.push((node, KeyValue::Nothing));
        }
        for (key, value) in predicates {
            let named = if key == "." { Some(node) } else { schema.child(node.id, key) };
            let open = keys.iter_mut().find(|(leaf, given)| {
                Some(leaf.id) == named.map(|named| named.id) && *given == KeyValue::Nothing
            });
            let (leaf, given) = open.ok_or_else(|| {
                unknown(format!("{key:?} is no key of {name}, or is given twice"))
            })?;
            *given = read_key(schema, leaf, value)?;
        }
        levels.push((node, keys));
        parent = node.id;
    }
    Ok(levels)
}

pub(crate) fn without_keys(text: &str) -> String {
    let elems = split_instance_id(text.trim(), true).unwrap_or_default();
    elems.iter().map(|elem| format!("/{}", elem.name)).collect()
}

/// Whether the path leads to or into an RPC, an action or a notification.
pub(crate) fn is_operation(schema: &Schema, text: &str) -> bool {
    schema.has_operation(&without_keys(text))
}

fn read_key(schema: &Schema, leaf: &Node, text: &str) -> Result<KeyValue> {
    if let Some(variable) = VARIABLES.iter().position(|&name| name == text) {
        return Ok(KeyValue::Variable(variable));
    }
    if text.strip_prefix("KEY").is_some_and(|number| number.parse::<u32>().is_ok()) {
        return Err(MappingProblem::UnboundKey(format!("{text} is not one of KEY1 to KEY4")));
    }
    let value = schema.value(leaf, Input::Text(text));
    value
        .map(KeyValue::Constant)
        .map_err(|error| MappingProblem::BadValue(format!("key {}: {error}", leaf.name)))
}
