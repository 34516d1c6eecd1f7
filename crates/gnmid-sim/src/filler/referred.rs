//! The values that must exist because a default refers to them.

use std::collections::HashMap;

use gnmid_schema::{Input, Node, NodeId, Schema, TypeKind, Value};

/// For each leaf that is a leafref's target, the defaults that point at it.
#[derive(Debug)]
pub(super) struct ReferredValues(HashMap<NodeId, Vec<Value>>);

impl ReferredValues {
    pub(super) fn of(schema: &Schema) -> Self {
        let mut referred = Self(HashMap::new());
        for node in schema.nodes().iter().filter(|node| node.config) {
            for default in node.default_value().map_or(&[][..], Value::members) {
                referred.add_to_targets(schema, node, &default.to_string());
            }
        }
        referred
    }

    pub(super) fn at(&self, leaf: NodeId) -> &[Value] {
        self.0.get(&leaf).map_or(&[], Vec::as_slice)
    }

    /// A target may be a leafref itself, as OpenConfig's keys are.
    fn add_to_targets(&mut self, schema: &Schema, from: &Node, text: &str) {
        let Some(leaf) = from.leaf() else { return };
        // In a union, a value that another member takes needs no target.
        let mut members = leaf.declared.alternatives().iter();
        if members.any(|member| {
            !matches!(member.kind, TypeKind::LeafRef { .. })
                && schema.value_as(from, member, Input::Text(text)).is_ok()
        }) {
            return;
        }
        for reference in leaf.references.iter().filter(|it| it.require_instance) {
            let target = &schema[reference.target];
            let Ok(value) = schema.value(target, Input::Text(text)) else { continue };
            let known = self.0.entry(target.id).or_default();
            if !known.contains(&value) {
                known.push(value);
                self.add_to_targets(schema, target, text);
            }
        }
    }
}
