//! Checking a whole subtree, and giving it exactly the defaults that are in use.

use gnmid_schema::{Node, Schema, Violation};

use super::{Validator, Verdict};
use crate::data::{Author, Child};
use crate::xpath::Instance;
use crate::{Branch, Data};

impl<'a> Validator<'_, 'a> {
    /// Checks a child of `parent` and all below it, and corrects its defaults in the result.
    pub(super) fn check_child(&mut self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        if let Some(correction) = self.child(parent, node)? {
            let mut apply = |branch: &mut Branch| correction.apply(self.schema, node, branch);
            self.result.change_at(self.schema, &parent.path().0, &mut apply);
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
    fn branch(&self, instance: &Instance<'a>) -> Result<Option<Branch>, Violation> {
        self.check_instance(instance)?;
        self.check_unique(instance)?;
        let existing = instance.branch();
        let mut corrected = None;
        let children = self.schema.children(instance.node().id).iter();
        for node in children.filter(|node| {
            node.config && (node.dependencies.matters_unset || existing.get(node.id).is_some())
        }) {
            if let Some(correction) = self.child(instance, node)? {
                let corrected = corrected.get_or_insert_with(|| existing.clone());
                correction.apply(self.schema, node, corrected);
            }
        }
        Ok(corrected)
    }

    fn child(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
    ) -> Result<Option<Correction>, Violation> {
        self.check_count(parent, node)?;
        let existing = parent.branch().child(node.id);
        if node.holds_value() {
            let is_constrained =
                !node.constraints.when.is_empty() || !node.constraints.must.is_empty();
            if is_constrained || node.leaf().is_some_and(|leaf| leaf.may_refer()) {
                self.check_instances(parent, node)?;
            }
            return Ok(match (existing, self.evaluated(parent, self.tree.value(parent, node))?) {
                (None, Some(default)) => Some(Correction::Default(Data::Value(default.clone()))),
                (Some(_), None) => Some(Correction::Remove),
                _ => None,
            });
        }
        if let Some(Data::List(entries)) = existing.map(|existing| &existing.data) {
            let mut corrected = entries.clone();
            for (key, entry) in entries.configured() {
                if let Some(entry) = self.branch(&parent.entry(node, key, entry))? {
                    corrected.put(key.clone(), entry);
                }
            }
            let is_changed = !corrected.is_same(entries);
            return Ok(is_changed.then_some(Correction::Replace(Data::List(corrected))));
        }
        let corrected = match self.container(parent, node)? {
            Some(inner) => self.branch(&inner)?,
            None => existing
                .and_then(|existing| without_defaults(self.schema, existing.data.as_branch()?)),
        };
        Ok(corrected.map(|branch| Correction::Replace(Data::Branch(branch))))
    }
}

/// What a child needs for its defaults to be right.
enum Correction {
    Default(Data),
    Replace(Data),
    Remove,
}

impl Correction {
    fn apply(&self, schema: &Schema, node: &Node, parent: &mut Branch) {
        match self {
            Self::Default(data) => {
                parent.put(Child::new(node.id, Author::Model, data.clone()));
            }
            Self::Replace(data) if !data.is_vacant(schema, node) => {
                parent.insert(node.id, data.clone());
            }
            Self::Replace(_) | Self::Remove => parent.remove(node.id),
        }
    }
}

/// A container that does not exist has no defaults, though it may still hold state.
fn without_defaults(schema: &Schema, branch: &Branch) -> Option<Branch> {
    let mut stripped = branch.clone();
    for child in branch.children().iter().filter(|child| schema[child.node].config) {
        let correction = match &child.data {
            Data::Value(_) if child.author == Author::Model => Some(Correction::Remove),
            Data::Branch(inner) => without_defaults(schema, inner)
                .map(|inner| Correction::Replace(Data::Branch(inner))),
            _ => None,
        };
        if let Some(correction) = correction {
            correction.apply(schema, &schema[child.node], &mut stripped);
        }
    }
    (!stripped.is_same(branch)).then_some(stripped)
}
