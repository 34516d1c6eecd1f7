//! The `must` statements that ask which operation is under way.
//!
//! Unlike other constraints they are about a change, so they are also checked on what an edited
//! row leaves as it was, and on what is deleted, as that stood before.

use std::collections::HashSet;

use gnmid_schema::{Node, Operation, Path, Value, Violation};

use super::{Validator, Verdict};
use crate::data::entries_or_empty;
use crate::xpath::{AccessibleTree, Instance};
use crate::{BrokenConstraint, Data};

/// The configured container or entry at `path`.
fn configured<'a>(tree: &AccessibleTree<'a>, path: &Path) -> Option<Instance<'a>> {
    let instance = tree.at(path).ok()?.pop()?;
    let is_set =
        instance.parent().is_none_or(|parent| tree.explicit(parent, instance.node()).is_some());
    is_set.then_some(instance)
}

fn broken_constraint(instance: &Instance<'_>, violation: &Violation) -> BrokenConstraint {
    BrokenConstraint {
        path: instance.path(),
        rule: format!("{}{}", violation.cause, violation.info),
    }
}

impl<'a> Validator<'a> {
    fn row_depth(&self) -> usize {
        self.schema.operation_nodes().map_or(0, |nodes| nodes.row_depth)
    }

    /// The row that `path` is in.
    fn row_of(&self, mut path: Path) -> Path {
        let entry = path.0.iter().position(|step| step.key.is_some());
        path.0.truncate(entry.map_or(self.row_depth(), |index| index + 1));
        path
    }

    /// What the request does to the row that `instance` is in.
    pub(super) fn operation_at(&self, instance: &Instance<'a>) -> Operation {
        let Some(before) = &self.before else { return Operation::None };
        let row = self.row_of(instance.path());
        match (configured(before, &row), configured(&self.tree, &row)) {
            (None, Some(_)) => Operation::Create,
            (Some(old), Some(new)) if old.branch() != new.branch() => Operation::Update,
            _ => Operation::None,
        }
    }

    pub(super) fn check_operations(&self) -> Verdict {
        let Some(before) = &self.before else { return Ok(()) };
        self.kept(before, &before.root, &self.tree.root)
    }

    /// For a container or entry that is there before the request and after it.
    fn kept(&self, before: &AccessibleTree<'a>, old: &Instance<'a>, new: &Instance<'a>) -> Verdict {
        if old.branch().is_same(new.branch()) {
            return Ok(());
        }
        let path = new.path();
        let is_row = (path.key().is_some() || path.0.len() == self.row_depth())
            && self.row_of(path.clone()) == path;
        if is_row && self.operation_at(new) == Operation::Update {
            self.check_throughout(&self.tree, new, Operation::Update)?;
        }
        let children = old.branch().iter().map(|(id, _)| &self.schema[id]);
        children
            .filter(|node| node.config)
            .try_for_each(|node| self.kept_child(before, old, new, node))
    }

    fn kept_child(
        &self,
        before: &AccessibleTree<'a>,
        old: &Instance<'a>,
        new: &Instance<'a>,
        node: &'a Node,
    ) -> Verdict {
        let deleted =
            |instance: &Instance<'a>| self.check_throughout(before, instance, Operation::Delete);
        let now = self.tree.explicit(new, node);
        match (before.explicit(old, node), now) {
            (None, _) => Ok(()),
            (Some(Data::Branch(was)), Some(Data::Branch(is))) => {
                self.kept(before, &old.container(node, was), &new.container(node, is))
            }
            (Some(Data::List(was)), _) => {
                let is = entries_or_empty(now);
                is.changes_since(was).try_for_each(|(key, ..)| {
                    match (before.entry(old, node, key), self.tree.entry(new, node, key)) {
                        (Some(old), Some(new)) => self.kept(before, &old, &new),
                        (Some(old), None) => deleted(&old),
                        (None, _) => Ok(()),
                    }
                })
            }
            (Some(Data::Value(was)), Some(Data::Value(is)))
                if was == is || !matches!(was, Value::List(_)) =>
            {
                Ok(())
            }
            (Some(_), _) => {
                let left = now.and_then(Data::as_value).map_or(&[][..], |value| value.members());
                let left: HashSet<_> = left.iter().collect();
                let mut instances = Vec::new();
                self.evaluated(old, before.instances(old, node, &mut instances))?;
                instances.retain(|one| one.value().is_none_or(|value| !left.contains(value)));
                instances.iter().try_for_each(deleted)
            }
        }
    }

    /// The `must` statements on `instance` and on all that is configured below it.
    fn check_throughout(
        &self,
        tree: &AccessibleTree<'a>,
        instance: &Instance<'a>,
        operation: Operation,
    ) -> Verdict {
        for must in &instance.node().constraints.must {
            let broken = self.broken_must(tree, instance, must, operation);
            if let Some(violation) = self.evaluated(instance, broken)?
                && !self.transaction.tolerated.contains(&broken_constraint(instance, &violation))
            {
                return Err(violation);
            }
        }
        let mut below = Vec::new();
        for (id, _) in instance.branch().iter() {
            self.evaluated(instance, tree.instances(instance, &self.schema[id], &mut below))?;
        }
        below.iter().try_for_each(|instance| self.check_throughout(tree, instance, operation))
    }
}
