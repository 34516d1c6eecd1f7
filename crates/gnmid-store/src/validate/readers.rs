//! From a change to the constraints elsewhere that read it.

use gnmid_schema::{Key, Link, Node, NodeId, Path, Reader, Value, Violation};

use super::{Validator, Verdict};
use crate::Data;
use crate::xpath::Place;

/// A node that was set, changed or removed, with all that is below it.
pub(super) struct Change<'c> {
    pub(super) node: &'c Node,
    /// The entry, if the node is a list.
    pub(super) key: Option<&'c Key>,
    pub(super) old: Option<&'c Data>,
    /// Whether a value that was there may be gone.
    pub(super) is_loss: bool,
}

/// Check the constraints of each instance of `owner` within `scope`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Task {
    scope: Path,
    owner: NodeId,
    is_condition: bool,
}

impl<'a> Validator<'_, 'a> {
    pub(super) fn queue_unbounded(&mut self) {
        for reader in self.schema.unbounded_readers() {
            self.queue(Path::default(), reader);
        }
    }

    /// Queues the readers of something that changed in `parent`.
    pub(super) fn notify(&mut self, parent: &Place<'a>, change: Change<'_>) {
        let dependencies = &change.node.dependencies;
        let readers = dependencies.readers.iter().chain(&dependencies.readers_below);
        for reader in readers.filter(|reader| change.is_loss || !reader.needs_loss) {
            let Some(scope) = parent.within(reader.scope).map(Place::path) else { continue };
            let Some((source, values)) = self.linking_values(parent, &change, reader) else {
                self.queue(scope, reader);
                continue;
            };
            let (schema, index) = (self.schema, self.world.index);
            for value in values {
                for holder in index.holders(source, &value.to_string(), &scope) {
                    let is_above_owner =
                        |node| schema.ancestry(reader.owner).any(|above| above.id == node);
                    let shared = holder.0.iter().take_while(|step| is_above_owner(step.node));
                    self.queue(Path(shared.cloned().collect()), reader);
                }
            }
        }
    }

    /// The leaf by which the readers of this very change are found, and the values that theirs has.
    fn linking_values<'c>(
        &self,
        parent: &Place<'a>,
        change: &Change<'c>,
        reader: &Reader,
    ) -> Option<(NodeId, Vec<&'c Value>)>
    where
        'a: 'c,
    {
        match reader.link {
            Link::Any => None,
            Link::Key(join) => {
                let key = if change.node.id == join.list {
                    change.key
                } else {
                    parent.within(join.list)?.key()
                };
                Some((join.source, vec![key?.values().get(join.key)?]))
            }
            Link::Value(target) => {
                let mut way: Vec<_> = self
                    .schema
                    .ancestry(target)
                    .map(|node| node.id)
                    .take_while(|&node| node != change.node.id)
                    .collect();
                way.reverse();
                let mut values = Vec::new();
                change.old.inspect(|old| collect_values(old, &way, &mut values));
                Some((reader.owner, values))
            }
        }
    }

    fn queue(&mut self, scope: Path, reader: &Reader) {
        let task = Task { scope, owner: reader.owner, is_condition: reader.is_condition };
        if self.queued.insert(task.clone()) {
            self.tasks.push(task);
        }
    }

    pub(super) fn run(&mut self, task: Task) -> Verdict {
        let Task { mut scope, owner, is_condition } = task;
        let owner = &self.schema[owner];
        if scope.node() == owner.id && scope.key().is_some() {
            let entries = self.evaluated(&self.world.root, self.world.at(&scope))?;
            return entries.iter().try_for_each(|entry| self.check_instance(entry));
        }
        scope.0.pop_if(|last| last.node == owner.id);
        for parent in self.parents_within(&scope, owner)? {
            if is_condition && self.world.explicit(&parent, owner).is_none() {
                self.check_unset(&parent, owner)?;
            } else {
                self.instances(&parent, owner)?
                    .iter()
                    .try_for_each(|instance| self.check_instance(instance))?;
            }
        }
        Ok(())
    }

    /// Every instance of the parent of `owner`, at or below `scope`.
    fn parents_within(&self, scope: &Path, owner: &Node) -> Result<Vec<Place<'a>>, Violation> {
        let way: Vec<_> = self
            .schema
            .ancestry(owner.id)
            .skip(1)
            .take_while(|node| node.id != scope.node())
            .collect();
        let mut places = self.evaluated(&self.world.root, self.world.at(scope))?;
        for node in way.into_iter().rev() {
            let mut below = Vec::new();
            places.iter().try_for_each(|place| {
                self.evaluated(place, self.world.instances(place, node, &mut below))
            })?;
            places = below;
        }
        Ok(places)
    }

    pub(super) fn instances(
        &self,
        parent: &Place<'a>,
        node: &'a Node,
    ) -> Result<Vec<Place<'a>>, Violation> {
        let mut found = Vec::new();
        self.evaluated(parent, self.world.instances(parent, node, &mut found))?;
        Ok(found)
    }
}

/// The values at the end of `way`, which starts below `data`.
fn collect_values<'c>(data: &'c Data, way: &[NodeId], values: &mut Vec<&'c Value>) {
    let mut descend = |branch: &'c crate::Branch| {
        if let Some(below) = way.first().and_then(|&next| branch.get(next)) {
            collect_values(below, &way[1..], values);
        }
    };
    match data {
        Data::Branch(branch) => descend(branch),
        Data::List(entries) => entries.iter().for_each(|(_, entry)| descend(entry)),
        Data::Value(value) => values.extend(value.members()),
    }
}
