//! What it takes to keep a tree that shows another tree's data under other models.

use gnmid_schema::{Node, NodeId, Schema, Value};

use crate::data::{Author, Child};
use crate::normalize::{is_explicit, key_source};
use crate::revision::Revision;
use crate::{Branch, Data};

/// A leaf's value, with who gave it and how often it has changed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LeafValue<'a> {
    /// The value.
    pub value: &'a Value,
    author: Author,
    revision: Revision,
}

impl LeafValue<'_> {
    /// Whether a client or a file gave it, rather than the model or the backend.
    pub fn is_written(&self) -> bool {
        self.author == Author::Client
    }

    /// The same, as if a client had given it.
    pub fn written(self) -> Self {
        Self { author: Author::Client, ..self }
    }
}

impl Branch {
    /// What a leaf holds.
    pub fn leaf_value(&self, node: NodeId) -> Option<LeafValue<'_>> {
        let &Child { author, revision, ref data, .. } = self.child(node)?;
        Some(LeafValue { value: data.as_value()?, author, revision })
    }

    /// Gives a leaf `value`, with the author and the count of changes of `original`.
    pub fn copy_leaf(&mut self, node: NodeId, value: Value, original: LeafValue<'_>) {
        let LeafValue { author, revision, .. } = original;
        self.put(Child { node, author, revision, data: Data::Value(value) });
    }

    /// Makes an entry or presence container a part of the configuration, or takes that back.
    pub fn set_configured(&mut self, is_configured: bool) {
        self.content_mut().configured = is_configured;
    }

    /// Gives an entry its place in a user-ordered list.
    pub fn set_rank(&mut self, rank: u64) {
        self.content_mut().rank = rank;
    }

    /// Whether anything is configured in this instance of `node`, besides its keys and their copies.
    pub fn has_settings(&self, schema: &Schema, node: &Node) -> bool {
        let sources = node.keys().iter().filter_map(|&key| key_source(schema, &schema[key]));
        let copies: Vec<_> = sources.map(|source| source.node()).collect();
        self.has_settings_but(schema, &copies)
    }

    fn has_settings_but(&self, schema: &Schema, copies: &[NodeId]) -> bool {
        self.children().iter().any(|child| match (&schema[child.node], &child.data) {
            (node, Data::Branch(inner)) if node.is_structural() => {
                inner.has_settings_but(schema, copies)
            }
            (node, _) => !node.is_key() && !copies.contains(&node.id) && is_explicit(schema, child),
        })
    }
}
