//! Standard and augmented messages.
//!
//! The mapping has each message once, with all its fields, as it goes on the wire. One that holds
//! a vendor's node is declared twice: without those fields, and whole in a second set of packages.

use gnmid_schema::{Node, Schema};

use super::mapping::{Content, Mapping, MessageId, NodeMapping, Variants};

/// A node is a vendor's if it, or one above it, is from another family than its top-level node.
pub(super) fn mark_vendors_nodes(schema: &Schema, by_node: &mut [NodeMapping]) {
    // The first word of a module's name, such as `openconfig` or `ietf`.
    let family = |node: &Node| schema[node.module].name.split('-').next();
    for node in schema.nodes() {
        if let Some(parent) = schema.ancestry(node.id).nth(1) {
            by_node[node.id.index()].is_vendors = by_node[parent.id.index()].is_vendors
                || (node.module != parent.module && family(node) != family(parent));
        }
    }
}

impl Mapping {
    /// Notes that `message` is standard, as is all that its standard fields use. Returns whether
    /// it has an augmented form too.
    pub(super) fn mark_standard(&mut self, message: MessageId) -> bool {
        let mut is_augmented = false;
        for index in 0..self.message(message).fields.len() {
            let field = &self.message(message).fields[index];
            match field.content {
                _ if self.by_node[field.node.index()].is_vendors => is_augmented = true,
                Content::Enum(id) | Content::Bits(id) => {
                    self.enums[id.0].declared.variants = Variants::Standard
                }
                Content::Branch(id)
                | Content::Keyed(id)
                | Content::Entry(id)
                | Content::Union(id) => is_augmented |= self.mark_standard(id),
                _ => {}
            }
        }
        self.messages[message.0].declared.variants =
            if is_augmented { Variants::Both } else { Variants::Standard };
        is_augmented
    }

    /// The counterpart of a standard package or full name.
    pub(super) fn augmented(&self, name: &str) -> String {
        let base = &self.options.package;
        format!("{base}_augmented{}", name.strip_prefix(base).unwrap_or_default())
    }
}
