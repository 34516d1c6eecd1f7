//! Checking a whole subtree, and giving it exactly the defaults that are in use.

use gnmid_schema::{Node, NodeId, Schema};

use super::{Validator, Verdict};
use crate::data::{Author, Child};
use crate::xpath::Instance;
use crate::{Branch, Data};

/// What has to be done to a child, so that it has exactly the defaults that are in use.
enum Correction {
    Put(Child),
    Remove(NodeId),
}

impl Correction {
    fn apply(&self, parent: &mut Branch) {
        match self {
            Self::Put(child) => drop(parent.put(child.clone())),
            &Self::Remove(node) => parent.remove(node),
        }
    }
}

impl<'a> Validator<'a> {
    /// Checks a child of `parent` and all below it, and corrects its defaults in the result.
    pub(super) fn check_child(&mut self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        if let Some(correction) = self.child(parent, node)? {
            let path = parent.path();
            self.result.change_at(self.schema, &path.0, &mut |branch| correction.apply(branch));
        }
        Ok(())
    }

    /// The same for one entry of a list.
    pub(super) fn check_entry(&mut self, entry: &Instance<'a>) -> Verdict {
        if let Some(corrected) = self.branch(entry)? {
            let path = entry.path();
            self.result.change_at(self.schema, &path.0, &mut |branch| *branch = corrected.clone());
        }
        Ok(())
    }

    /// Checks an existing container or entry. Returns its branch if the defaults in it change.
    fn branch(&self, instance: &Instance<'a>) -> Verdict<Option<Branch>> {
        self.check_instance(instance)?;
        let existing = instance.branch();
        let mut corrected = existing.clone();
        let children = self.schema.children(instance.node().id).iter();
        for node in children.filter(|node| {
            node.config && (node.dependencies.matters_unset || existing.get(node.id).is_some())
        }) {
            if let Some(correction) = self.child(instance, node)? {
                correction.apply(&mut corrected);
            }
        }
        Ok((!corrected.is_same(existing)).then_some(corrected))
    }

    /// Checks a child and all below it.
    fn child(&self, parent: &Instance<'a>, node: &'a Node) -> Verdict<Option<Correction>> {
        self.spend(parent, 1)?;
        self.check_count(parent, node)?;
        let existing = parent.branch().get(node.id);
        let put = |author, data| Correction::Put(Child::new(node.id, author, data));
        if node.holds_value() {
            let is_constrained =
                !node.constraints.when.is_empty() || !node.constraints.must.is_empty();
            if is_constrained || node.leaf().is_some_and(|leaf| leaf.may_refer()) {
                self.check_instances(parent, node)?;
            }
            return Ok(match (existing, self.evaluated(parent, self.tree.value(parent, node))?) {
                (None, Some(default)) => Some(put(Author::Model, Data::Value(default.clone()))),
                (Some(_), None) => Some(Correction::Remove(node.id)),
                _ => None,
            });
        }
        if let Some(Data::List(entries)) = existing {
            let mut list = entries.clone();
            for (key, entry) in entries.configured() {
                if let Some(entry) = self.branch(&parent.entry(node, key, entry))? {
                    list.put(key.clone(), entry);
                }
            }
            return Ok((!list.is_same(entries)).then(|| put(Author::Client, Data::List(list))));
        }
        let container = match self.container(parent, node)? {
            Some(inner) => self.branch(&inner)?,
            None => existing.and_then(|data| without_defaults(self.schema, data.as_branch()?)),
        };
        Ok(container.map(|container| {
            if container.is_vacant(self.schema, node) {
                Correction::Remove(node.id)
            } else {
                put(Author::Client, Data::Branch(container))
            }
        }))
    }
}

/// A container that does not exist has no defaults, though it may still hold state.
fn without_defaults(schema: &Schema, branch: &Branch) -> Option<Branch> {
    let mut stripped = branch.clone();
    for child in branch.children().iter().filter(|child| schema[child.node].config) {
        if child.author == Author::Model {
            stripped.remove(child.node);
        } else if let Data::Branch(inner) = &child.data
            && let Some(inner) = without_defaults(schema, inner)
        {
            stripped.change(schema, &schema[child.node], |data| *data = Data::Branch(inner));
        }
    }
    (!stripped.is_same(branch)).then_some(stripped)
}
