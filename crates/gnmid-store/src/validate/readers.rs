//! From a change to the constraints elsewhere that read it.

use gnmid_schema::{Key, Node, NodeId, Path, Reader, ReaderLink, Value};

use super::{Validator, Verdict};
use crate::xpath::Instance;
use crate::{Branch, Data};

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

impl Task {
    fn new(scope: Path, reader: &Reader) -> Self {
        Self { scope, owner: reader.owner, is_condition: reader.is_condition }
    }
}

/// A search for the instances of a reader's owner in which the leaf `source` has a value.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Lookup {
    task: Task,
    source: NodeId,
    text: String,
}

impl<'a> Validator<'a> {
    /// Queues the readers of something that changed in `parent`.
    pub(super) fn notify(&mut self, parent: &Instance<'a>, change: Change<'_>) -> Verdict {
        let dependencies = &change.node.dependencies;
        let readers = dependencies.readers.iter().chain(&dependencies.readers_below);
        for reader in readers.filter(|reader| change.is_loss || !reader.needs_loss) {
            let Some(scope) = parent.within(reader.scope).map(Instance::path) else { continue };
            let Some((source, values)) = self.linking_values(parent, &change, reader) else {
                self.queue(scope, reader);
                continue;
            };
            self.spend(parent, values.len())?;
            for text in values.into_iter().map(Value::to_string) {
                let lookup = Lookup { task: Task::new(scope.clone(), reader), source, text };
                if !self.looked_up.contains(&lookup) {
                    self.queue_holders(parent, &lookup, reader)?;
                    self.looked_up.insert(lookup);
                }
            }
        }
        Ok(())
    }

    fn queue_holders(
        &mut self,
        parent: &Instance<'a>,
        lookup: &Lookup,
        reader: &Reader,
    ) -> Verdict {
        let schema = self.schema;
        let is_above_owner = |node| schema.ancestry(reader.owner).any(|above| above.id == node);
        for holder in self.tree.index.holders(lookup.source, &lookup.text, &lookup.task.scope) {
            self.spend(parent, 1)?;
            let shared = holder.0.iter().take_while(|step| is_above_owner(step.node));
            self.queue(Path(shared.cloned().collect()), reader);
        }
        Ok(())
    }

    /// The leaf by which the readers of this very change are found, and the values that theirs has.
    fn linking_values<'c>(
        &self,
        parent: &Instance<'a>,
        change: &Change<'c>,
        reader: &Reader,
    ) -> Option<(NodeId, Vec<&'c Value>)>
    where
        'a: 'c,
    {
        let mut values = Vec::new();
        match reader.link {
            ReaderLink::Any => None,
            ReaderLink::Join(join) => {
                let entry = if change.node.id == join.list {
                    parent.path().join(join.list, Some(change.key?.clone()))
                } else {
                    parent.within(join.list)?.path()
                };
                // The readers are those that found the entry before, and those that find it now.
                let way = self.schema.steps_between(join.list, join.leaf);
                for root in [self.transaction.base.root(), &self.transaction.draft] {
                    if let Some(entry) = root.descendant(&entry.0) {
                        collect_below(entry, &way, &mut values);
                    }
                }
                values.extend(
                    self.schema[join.leaf].default_value().into_iter().flat_map(Value::members),
                );
                Some((join.source, values))
            }
            ReaderLink::Value(target) => {
                if let Some(old) = change.old {
                    let steps = self.schema.steps_between(change.node.id, target);
                    collect_values(old, &steps, &mut values);
                }
                Some((reader.owner, values))
            }
        }
    }

    pub(super) fn queue(&mut self, scope: Path, reader: &Reader) {
        let task = Task::new(scope, reader);
        if self.queued.insert(task.clone()) {
            self.tasks.push(task);
        }
    }

    pub(super) fn run(&mut self, task: Task) -> Verdict {
        let Task { mut scope, owner, is_condition } = task;
        let owner = &self.schema[owner];
        if scope.node() == owner.id && scope.key().is_some() {
            let entries = self.evaluated(&self.tree.root, self.tree.at(&scope))?;
            return entries.iter().try_for_each(|entry| self.check_instance(entry));
        }
        scope.0.pop_if(|last| last.node == owner.id);
        for parent in self.parents_within(&scope, owner)? {
            if is_condition && self.tree.explicit(&parent, owner).is_none() {
                self.check_unset(&parent, owner)?;
            } else {
                self.check_instances(&parent, owner)?;
            }
        }
        Ok(())
    }

    /// Every instance of the parent of `owner`, at or below `scope`.
    fn parents_within(&self, scope: &Path, owner: &Node) -> Verdict<Vec<Instance<'a>>> {
        let parent = owner.parent.unwrap_or(NodeId::ROOT);
        let mut instances = self.evaluated(&self.tree.root, self.tree.at(scope))?;
        for node in self.schema.steps_between(scope.node(), parent) {
            let mut below = Vec::new();
            for instance in &instances {
                self.evaluated(instance, self.tree.instances(instance, node, &mut below))?;
            }
            instances = below;
        }
        Ok(instances)
    }

    pub(super) fn check_instances(&self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        let mut found = Vec::new();
        self.evaluated(parent, self.tree.instances(parent, node, &mut found))?;
        found.iter().try_for_each(|instance| self.check_instance(instance))
    }
}

/// The values at the end of `way`, which starts below `data`.
fn collect_values<'c>(data: &'c Data, way: &[&Node], values: &mut Vec<&'c Value>) {
    match data {
        Data::Branch(branch) => collect_below(branch, way, values),
        Data::List(entries) => {
            for (_, entry) in entries.iter() {
                collect_below(entry, way, values);
            }
        }
        Data::Value(value) => values.extend(value.members()),
    }
}

/// The same for a way that starts below `branch`.
fn collect_below<'c>(branch: &'c Branch, way: &[&Node], values: &mut Vec<&'c Value>) {
    if let Some((next, rest)) = way.split_first()
        && let Some(below) = branch.get(next.id)
    {
        collect_values(below, rest, values);
    }
}
