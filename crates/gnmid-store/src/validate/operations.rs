//! The `must` statements that ask which operation is under way.
//!
//! Unlike other constraints they are about a change, so they are also checked on what an edited
//! row leaves as it was, and on what is deleted, as that stood before.

use gnmid_schema::{Node, Operation, Path, Value};

use super::{Validator, Verdict};
use crate::Data;
use crate::data::NO_ENTRIES;
use crate::xpath::{Place, World};

/// The configured container or entry at `path`.
fn configured<'a>(world: &World<'a>, path: &Path) -> Option<Place<'a>> {
    let place = world.at(path).ok()?.pop()?;
    let is_set = place.parent().is_none_or(|parent| world.explicit(parent, place.node()).is_some());
    is_set.then_some(place)
}

impl<'a> Validator<'_, 'a> {
    fn row_depth(&self) -> usize {
        self.schema.operation_nodes().map_or(0, |nodes| nodes.row_depth)
    }

    /// The row that `path` is in.
    fn row_of(&self, mut path: Path) -> Path {
        let entry = path.0.iter().position(|step| step.key.is_some());
        path.0.truncate(entry.map_or(self.row_depth(), |index| index + 1));
        path
    }

    /// What the request does to the row that `place` is in.
    pub(super) fn operation_at(&self, place: &Place<'a>) -> Operation {
        let Some(before) = self.before else { return Operation::None };
        let row = self.row_of(place.path());
        match (configured(before, &row), configured(self.world, &row)) {
            (None, Some(_)) => Operation::Create,
            (Some(old), Some(new)) if old.branch() != new.branch() => Operation::Update,
            _ => Operation::None,
        }
    }

    pub(super) fn check_operations(&self) -> Verdict {
        self.before.map_or(Ok(()), |before| self.kept(before, &before.root, &self.world.root))
    }

    /// For a container or entry that is there before the request and after it.
    fn kept(&self, before: &World<'a>, old: &Place<'a>, new: &Place<'a>) -> Verdict {
        if old.branch().is_same(new.branch()) {
            return Ok(());
        }
        let path = new.path();
        let is_row = (path.key().is_some() || path.0.len() == self.row_depth())
            && self.row_of(path.clone()) == path;
        if is_row && self.operation_at(new) == Operation::Update {
            self.check_throughout(self.world, new, Operation::Update)?;
        }
        let children = old.branch().iter().map(|(id, _)| &self.schema[id]);
        children
            .filter(|node| node.config)
            .try_for_each(|node| self.kept_child(before, old, new, node))
    }

    fn kept_child(
        &self,
        before: &World<'a>,
        old: &Place<'a>,
        new: &Place<'a>,
        node: &'a Node,
    ) -> Verdict {
        let deleted = |place: &Place<'a>| self.check_throughout(before, place, Operation::Delete);
        let now = self.world.explicit(new, node);
        match (before.explicit(old, node), now) {
            (None, _) => Ok(()),
            (Some(Data::Branch(was)), Some(Data::Branch(is))) => {
                self.kept(before, &old.container(node, was), &new.container(node, is))
            }
            (Some(Data::List(was)), _) => {
                let is = now.and_then(Data::as_list).unwrap_or(&NO_ENTRIES);
                is.changes_since(was).try_for_each(|(key, ..)| {
                    match (before.entry(old, node, key), self.world.entry(new, node, key)) {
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
                let mut instances = Vec::new();
                self.evaluated(old, before.instances(old, node, &mut instances))?;
                instances.retain(|one| one.value().is_none_or(|value| !left.contains(value)));
                instances.iter().try_for_each(deleted)
            }
        }
    }

    /// The `must` statements on `place` and on all that is configured below it.
    fn check_throughout(
        &self,
        world: &World<'a>,
        place: &Place<'a>,
        operation: Operation,
    ) -> Verdict {
        if let Some(violation) = self.broken_must(world, place, operation)? {
            return Err(violation);
        }
        let mut below = Vec::new();
        for (id, _) in place.branch().iter() {
            self.evaluated(place, world.instances(place, &self.schema[id], &mut below))?;
        }
        below.iter().try_for_each(|place| self.check_throughout(world, place, operation))
    }
}
