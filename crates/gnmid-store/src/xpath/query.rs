//! Questions about data that is yet to be written.

use std::sync::LazyLock;

use gnmid_schema::{Node, Path, Reference, Schema, Value};

use super::evaluate::{Context, Evaluator};
use super::place::Content;
use super::{Place, World};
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
        let (world, parent) = self.enter();
        world.is_allowed(&parent, node).unwrap_or(false)
    }

    /// Whether the `must` conditions of a leaf would hold with this value.
    pub fn accepts(self, leaf: &'a Node, value: &'a Value) -> bool {
        leaf.constraints.must.iter().all(|must| {
            let (world, parent) = self.enter();
            let place = parent.below(leaf, Content::Value(value, 0));
            world.holds(&must.condition, &place).unwrap_or(false)
        })
    }

    /// The values that one of a leaf's leafrefs could point at.
    pub fn referable(self, leaf: &'a Node, reference: &'a Reference) -> Vec<Value> {
        let (world, parent) = self.enter();
        let place = parent.container(leaf, &NO_CHILDREN);
        let evaluator = Evaluator { world: &world, xpath: &reference.path, current: &place };
        let found = evaluator.nodes(&reference.path.expr, Context::of(&place));
        found.iter().flatten().filter_map(Place::value).cloned().collect()
    }

    fn enter(self) -> (World<'a>, Place<'a>) {
        // Only validation looks in the index.
        static NO_INDEX: LazyLock<Index> = LazyLock::new(Index::default);
        let mut world = World::new(self.schema, self.root, &NO_INDEX);
        world.shows_state = true;
        let parent = self.parent.0.iter().fold(world.root.clone(), |place, step| {
            let (node, held) = (&self.schema[step.node], place.branch().get(step.node));
            let branch = match &step.key {
                Some(key) => held.and_then(|held| held.as_list()?.get(key)),
                None if node.is_list() => self.new_entry,
                None => held.and_then(Data::as_branch),
            };
            place.below(node, Content::Branch(step.key.as_ref(), branch.unwrap_or(&NO_CHILDREN)))
        });
        (world, parent)
    }
}
