//! The leaf `/operation/operation` of SONiC's models, which tells a `must` what is being done.

use std::cell::Cell;

use gnmid_schema::{Input, NodeId, Schema, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    None,
    Create,
    Update,
    Delete,
}

/// In the order of [`Operation`].
const NAMES: [&str; 4] = ["NOP", "CREATE", "UPDATE", "DELETE"];

pub(crate) struct OperationLeaf {
    /// One for each module that has such a leaf, with its value for each operation.
    leaves: Vec<(NodeId, [Value; 4])>,
    current: Cell<Operation>,
}

impl OperationLeaf {
    /// `None` for models without it.
    pub(crate) fn of(schema: &Schema) -> Option<Self> {
        let containers = schema
            .children(NodeId::ROOT)
            .iter()
            .filter(|top| top.name == "operation" && schema[top.module].name.starts_with("sonic-"));
        let leaves = containers.filter_map(|container| {
            let leaf = schema.child(container.id, "operation").filter(|node| node.holds_value())?;
            let value = |name: &str| {
                schema.value(leaf, Input::Text(name)).unwrap_or_else(|_| Value::String(name.into()))
            };
            Some((leaf.id, NAMES.map(value)))
        });
        let leaves: Vec<_> = leaves.collect();
        (!leaves.is_empty()).then_some(Self { leaves, current: Cell::new(Operation::None) })
    }

    /// Has it read as `operation` while `evaluate` runs.
    pub(crate) fn during<T>(&self, operation: Operation, evaluate: impl FnOnce() -> T) -> T {
        self.current.set(operation);
        let result = evaluate();
        self.current.set(Operation::None);
        result
    }

    /// What `node` reads as, if it is this leaf.
    pub(super) fn value(&self, node: NodeId) -> Option<&Value> {
        let (_, values) = self.leaves.iter().find(|(leaf, _)| *leaf == node)?;
        Some(&values[self.current.get() as usize])
    }
}
