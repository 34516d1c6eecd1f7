//! Load options for modules that mean more than their YANG says.

use crate::{Input, Module, NodeId, Schema, Value};

/// Conventions that a set of modules follows beyond YANG.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// The modules that follow them: a name, or the start of their names and then `*`.
    pub modules: String,
    /// Whether `ipv4-prefix` and `ipv6-prefix` values keep the bits after their length.
    pub keeps_host_bits: bool,
    /// Whether their conditions have two habits of libyang's that XPath lacks: an absent leaf or an
    /// empty text is the number 0, and a text equals a leaf if it is any spelling of its value.
    pub has_lax_xpath: bool,
    /// The leaf that tells a `must` the operation, in those of the modules that have it.
    pub operation_leaf: Option<OperationLeaf>,
}

/// A leaf that reads, in a `must`, as what a request does to the row that is being checked.
///
/// A row is the outermost list entry on a path, or else the container at `row_depth`.
#[derive(Clone, Debug)]
pub struct OperationLeaf {
    /// The name of the top-level container that holds it.
    pub container: String,
    /// Its own name.
    pub name: String,
    /// What it reads as for each [`Operation`], in their order.
    pub values: [String; 4],
    /// The number of steps in the path of a row that is not a list entry.
    pub row_depth: usize,
}

/// What a request does to a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Nothing, or the change is not a client's request.
    None,
    /// The row is new.
    Create,
    /// The row changes.
    Update,
    /// The row, or a part of it, goes.
    Delete,
}

/// The nodes of a schema that are a dialect's [`OperationLeaf`].
#[derive(Debug)]
pub struct OperationNodes {
    leaves: Vec<(NodeId, [Value; 4])>,
    /// See [`OperationLeaf::row_depth`].
    pub row_depth: usize,
}

impl Dialect {
    pub(crate) fn covers(&self, module: &Module) -> bool {
        match self.modules.strip_suffix('*') {
            Some(start) => module.name.starts_with(start),
            None => module.name == self.modules,
        }
    }

    pub(crate) fn find_operation_nodes(&self, schema: &Schema) -> Option<OperationNodes> {
        let wanted = self.operation_leaf.as_ref()?;
        let mut leaves = Vec::new();
        for top in schema.children(NodeId::ROOT) {
            if top.name == wanted.container
                && self.covers(&schema[top.module])
                && let Some(leaf) = schema.child(top.id, &wanted.name)
                && leaf.holds_value()
            {
                let value = |text: &String| {
                    schema.value(leaf, Input::Text(text)).unwrap_or(Value::String(text.into()))
                };
                leaves.push((leaf.id, wanted.values.each_ref().map(value)));
            }
        }
        (!leaves.is_empty()).then_some(OperationNodes { leaves, row_depth: wanted.row_depth })
    }
}

impl OperationNodes {
    /// What `node` reads as during `operation`, if it is one of them.
    pub fn value(&self, node: NodeId, operation: Operation) -> Option<&Value> {
        let (_, values) = self.leaves.iter().find(|(leaf, _)| *leaf == node)?;
        Some(&values[operation as usize])
    }
}
