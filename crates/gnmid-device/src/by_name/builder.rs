//! Putting data together by name.

use std::collections::BTreeMap;

use gnmid_schema::{Input, Kind, Node, NodeId, Path, Schema, Selector, Step};
use gnmid_store::{Branch, Data, EditError, Entries, StateSource, Tree};

use super::read::{child, key, path_below, value};

/// The data of one container or list entry, while it is put together.
pub struct DataBuilder<'a> {
    schema: &'a Schema,
    /// `None` if the models lack the node. Whatever is written to it is then discarded.
    node: Option<NodeId>,
    /// The nodes that it writes to. A deviation can make state of configuration, and the reverse.
    takes: fn(&Node) -> bool,
    leaves: Branch,
    children: BTreeMap<Option<Step>, Self>,
}

impl<'a> DataBuilder<'a> {
    /// Starts an empty instance of `node`.
    pub fn new(schema: &'a Schema, node: NodeId) -> Self {
        Self::taking(schema, Some(node), |_| true)
    }

    /// The same, but it discards what is not configuration in these models.
    pub fn for_config(schema: &'a Schema, node: NodeId) -> Self {
        Self::taking(schema, Some(node), |node| node.config)
    }

    fn taking(schema: &'a Schema, node: Option<NodeId>, takes: fn(&Node) -> bool) -> Self {
        Self { schema, node, takes, leaves: Branch::default(), children: BTreeMap::new() }
    }

    /// Sets a leaf from its text.
    pub fn text(&mut self, name: &str, text: &str) -> &mut Self {
        self.set(name, Input::Text(text))
    }

    /// Sets a leaf to a number.
    pub fn uint(&mut self, name: &str, number: u64) -> &mut Self {
        self.set(name, Input::Uint(number))
    }

    /// Sets a boolean leaf.
    pub fn flag(&mut self, name: &str, flag: bool) -> &mut Self {
        self.set(name, Input::Bool(flag))
    }

    /// Sets an `ieeefloat32` leaf, which is four bytes with the most significant first.
    pub fn float(&mut self, name: &str, number: f32) -> &mut Self {
        self.set(name, Input::Bytes(&number.to_be_bytes()))
    }

    /// The container at `names`.
    pub fn container(&mut self, names: &str) -> &mut Self {
        let mut builder = self;
        for name in names.split('/') {
            let found = builder.child(name).filter(|it| matches!(it.kind, Kind::Container { .. }));
            let step = found.map(|node| Step { node: node.id, key: None });
            builder = builder.descend(step);
        }
        builder
    }

    /// The entry with these keys in the child list `name`.
    pub fn entry(&mut self, name: &str, keys: &[&str]) -> &mut Self {
        let step = self.child(name).and_then(|list| {
            let key = key(self.schema, list, keys)?;
            Some(Step { node: list.id, key: Some(key) })
        });
        self.descend(step)
    }

    /// All that has been written to it.
    pub fn finish(self) -> Data {
        Data::Branch(self.into_branch())
    }

    fn into_branch(self) -> Branch {
        let mut branch = self.leaves;
        let mut lists = BTreeMap::<NodeId, Entries>::new();
        for (step, child) in self.children {
            let Some(Step { node, key }) = step else {
                continue;
            };
            if let Some(key) = key {
                lists.entry(node).or_default().push(key, child.into_branch());
            } else {
                branch.insert(node, child.finish());
            }
        }
        for (node, entries) in lists {
            branch.insert(node, Data::List(entries));
        }
        branch
    }

    fn set(&mut self, name: &str, input: Input<'_>) -> &mut Self {
        if let Some(leaf) = self.child(name)
            && let Some(value) = value(self.schema, leaf, input)
        {
            self.leaves.insert(leaf.id, Data::Value(value));
        }
        self
    }

    fn child(&self, name: &str) -> Option<&'a Node> {
        child(self.schema, self.node?, name).filter(|node| (self.takes)(node))
    }

    fn descend(&mut self, step: Option<Step>) -> &mut Self {
        let node = step.as_ref().map(|step| step.node);
        let empty = || Self::taking(self.schema, node, self.takes);
        self.children.entry(step).or_insert_with(empty)
    }
}

/// Writes the state that `fill` builds to `path`.
pub fn write_state(
    tree: &mut Tree,
    path: &Path,
    source: StateSource,
    fill: impl FnOnce(&mut DataBuilder<'_>),
) -> Result<(), EditError> {
    let mut builder = DataBuilder::taking(tree.schema(), Some(path.node()), |node| {
        node.has_state || node.is_key()
    });
    fill(&mut builder);
    let state = builder.finish();
    tree.update_state(path, state, source)
}

/// Removes the state at `names` below `path`.
pub fn delete_state(tree: &mut Tree, path: &Path, names: &str) -> Result<(), EditError> {
    match path_below(tree.schema(), path, names) {
        Some(path) if tree.schema()[path.node()].has_state => {
            tree.delete_state(&Selector::of_path(&path))
        }
        _ => Ok(()),
    }
}
