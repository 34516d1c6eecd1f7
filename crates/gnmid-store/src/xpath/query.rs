//! Questions about data that is yet to be written.

use std::sync::{Arc, LazyLock};

use gnmid_schema::{Node, Path, Reference, Schema, Value, XPath};

use super::evaluate::Evaluator;
use super::instance::Content;
use super::{AccessibleTree, Instance};
use crate::data::NO_CHILDREN;
use crate::index::Index;
use crate::{Branch, Data};

/// Tells what the models would allow in one container or entry, given all the configuration and
/// state around it. An expression that cannot be evaluated allows nothing.
#[derive(Clone, Copy)]
pub struct ConstraintQuery<'a> {
    /// The models.
    pub schema: &'a Schema,
    /// The top-level nodes.
    pub root: &'a Branch,
    /// The container or entry, which need not exist.
    pub parent: &'a Path,
    /// What the entry holds so far, if `parent` passes through a list without naming a key.
    pub new_entry: Option<&'a Branch>,
}

impl<'a> ConstraintQuery<'a> {
    /// Whether the `when` conditions of a child hold.
    pub fn allows(self, node: &'a Node) -> bool {
        if node.constraints.when.is_empty() {
            return true;
        }
        let (tree, parent) = self.enter();
        tree.is_allowed(&parent, node).unwrap_or(false)
    }

    /// Whether the `must` conditions of a leaf would hold with this value.
    pub fn accepts(self, leaf: &'a Node, value: &'a Value) -> bool {
        leaf.constraints.must.iter().all(|must| {
            let (tree, parent) = self.enter();
            let instance = parent.below(leaf, Content::Value(value, 0));
            tree.holds(&must.condition, &instance).unwrap_or(false)
        })
    }

    /// Whether one `must` of a container would hold while nothing is in it.
    pub fn holds(self, container: &'a Node, must: &'a XPath) -> bool {
        let (tree, parent) = self.enter();
        tree.holds(must, &parent.container(container, &NO_CHILDREN)).unwrap_or(false)
    }

    /// The values that one of a leaf's leafrefs could point at.
    pub fn referable(self, leaf: &'a Node, reference: &'a Reference) -> Vec<Value> {
        let (tree, parent) = self.enter();
        let instance = parent.container(leaf, &NO_CHILDREN);
        let found = Evaluator::new(&tree, &reference.path, &instance).nodes(&reference.path.expr);
        found.iter().flat_map(|found| found.iter()).filter_map(Instance::value).cloned().collect()
    }

    fn enter(self) -> (AccessibleTree<'a>, Instance<'a>) {
        // Only validation looks in the index.
        static NO_INDEX: LazyLock<Index> = LazyLock::new(Index::default);
        let mut tree = AccessibleTree::new(self.schema, self.root, &NO_INDEX, Arc::default());
        tree.shows_state = true;
        let parent = self.parent.0.iter().fold(tree.root.clone(), |instance, step| {
            let node = &self.schema[step.node];
            let existing = instance.branch().get(step.node);
            let branch = match &step.key {
                Some(key) => existing.and_then(|existing| existing.as_list()?.get(key)),
                None if node.is_list() => self.new_entry,
                None => existing.and_then(Data::as_branch),
            };
            instance.below(node, Content::Branch(step.key.as_ref(), branch.unwrap_or(&NO_CHILDREN)))
        });
        (tree, parent)
    }
}
