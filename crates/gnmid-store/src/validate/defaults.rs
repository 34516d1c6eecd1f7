//! Checking a whole subtree, and giving it exactly the defaults that are in use.

use gnmid_schema::{Node, Schema};

use super::{Validator, Verdict};
use crate::data::{Author, Child};
use crate::xpath::Instance;
use crate::{Branch, Data};

impl<'a> Validator<'a> {
    /// Checks a child of `parent` and all below it, and corrects its defaults in the result.
    pub(super) fn check_child(&mut self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        let mut corrected = parent.branch().clone();
        self.child(parent, node, &mut corrected)?;
        if !corrected.is_same(parent.branch()) {
            // The result may have corrections of the other children, which must stay.
            let mut copy_child = |branch: &mut Branch| match corrected.child(node.id) {
                Some(child) => drop(branch.put(child.clone())),
                None => branch.remove(node.id),
            };
            self.result.change_at(self.schema, &parent.path().0, &mut copy_child);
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
        self.check_unique(instance)?;
        let existing = instance.branch();
        let mut corrected = existing.clone();
        let children = self.schema.children(instance.node().id).iter();
        for node in children.filter(|node| {
            node.config && (node.dependencies.matters_unset || existing.get(node.id).is_some())
        }) {
            self.child(instance, node, &mut corrected)?;
        }
        Ok((!corrected.is_same(existing)).then_some(corrected))
    }

    /// Checks a child, and corrects its defaults in `corrected`, a copy of the parent's branch.
    fn child(&self, parent: &Instance<'a>, node: &'a Node, corrected: &mut Branch) -> Verdict {
        self.check_count(parent, node)?;
        let existing = parent.branch().get(node.id);
        if node.holds_value() {
            let is_constrained =
                !node.constraints.when.is_empty() || !node.constraints.must.is_empty();
            if is_constrained || node.leaf().is_some_and(|leaf| leaf.may_refer()) {
                self.check_instances(parent, node)?;
            }
            match (existing, self.evaluated(parent, self.tree.value(parent, node))?) {
                (None, Some(default)) => {
                    corrected.put(Child::new(node.id, Author::Model, Data::Value(default.clone())));
                }
                (Some(_), None) => corrected.remove(node.id),
                _ => {}
            }
        } else if let Some(Data::List(entries)) = existing {
            let mut list = entries.clone();
            for (key, entry) in entries.configured() {
                if let Some(entry) = self.branch(&parent.entry(node, key, entry))? {
                    list.put(key.clone(), entry);
                }
            }
            if !list.is_same(entries) {
                corrected.insert(node.id, Data::List(list));
            }
        } else {
            let container = match self.container(parent, node)? {
                Some(inner) => self.branch(&inner)?,
                None => existing.and_then(|data| without_defaults(self.schema, data.as_branch()?)),
            };
            if let Some(container) = container {
                corrected.change(self.schema, node, |data| *data = Data::Branch(container));
            }
        }
        Ok(())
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
