//! Dropping the constraints that a schema which is only partly in use could never meet.

use crate::xpath::reach::reads;
use crate::{Constraints, Dependencies, Kind, ModuleId, NodeId, Schema, XPath, dependencies};

impl Schema {
    /// For a schema in which only some modules' nodes can hold data: drops the constraints of the
    /// other nodes, and each `must`, `when` and leafref check that reads one of those.
    pub fn drop_constraints_outside(&mut self, is_used: impl Fn(ModuleId) -> bool) {
        let is_beyond = |node: NodeId| self.ancestry(node).any(|above| !is_used(above.module));
        let beyond: Vec<_> = self.nodes.iter().map(|node| is_beyond(node.id)).collect();
        for index in 0..self.nodes.len() {
            let mut constraints = std::mem::take(&mut self.nodes[index].constraints);
            let node = &self.nodes[index];
            let is_within = |xpath: &XPath, context| {
                reads(self, xpath, context)
                    .is_none_or(|all| all.iter().all(|read| !beyond[read.node.index()]))
            };
            constraints.must.retain(|must| is_within(&must.condition, node.id));
            constraints.when.retain(|when| is_within(&when.condition, when.context(node)));
            let node = &mut self.nodes[index];
            node.constraints = if beyond[index] { Constraints::default() } else { constraints };
            node.dependencies = Dependencies::default();
            if let Kind::Leaf(leaf) | Kind::LeafList(leaf) = &mut node.kind {
                for reference in &mut leaf.references {
                    reference.require_instance &= !beyond[reference.target.index()];
                }
            }
        }
        let mut has_member = vec![false; self.choices.len()];
        for node in self.nodes.iter().filter(|node| !beyond[node.id.index()]) {
            for case in self.cases(node.id) {
                has_member[self[case].choice.0 as usize] = true;
            }
        }
        for (choice, has_member) in self.choices.iter_mut().zip(has_member) {
            choice.mandatory &= has_member;
        }
        dependencies::derive(self);
    }
}
