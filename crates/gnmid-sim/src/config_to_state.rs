//! `state` follows `config`, in any model that pairs the two containers.

use gnmid_schema::{Input, Key, Node, Path, Schema, Selector, Value};
use gnmid_store::{Branch, Data, EditError, Entries, Item, ListView, StateSource, Tree, View};

/// So many entries of a list are copied at a time, since a copy is as large as the state it makes.
const BATCH: usize = 256;

/// Writes to the state of `new` what has changed in the configuration since `old`.
pub(crate) fn apply(old: &Tree, new: &mut Tree) -> Result<(), EditError> {
    let schema = old.schema();
    let mut copier =
        Copier { schema, path: Path::default(), removed: Vec::new(), later: Vec::new() };
    let changes = copier.branch(new.changes_since(old));
    copier.write(new, &Path::default(), Data::Branch(changes))?;
    while let Some((path, keys)) = copier.later.pop() {
        for keys in keys.chunks(BATCH) {
            let Some(list) = list_at(new.changes_since(old), &path) else { break };
            let entries = keys.iter().filter_map(|key| Some((key, list.entry(key)?)));
            copier.path.clone_from(&path);
            let changes = copier.list(&schema[path.node()], entries);
            copier.write(new, &path, Data::List(changes))?;
        }
    }
    Ok(())
}

fn list_at<'a>(mut view: View<'a>, path: &'a Path) -> Option<ListView<'a>> {
    for step in &path.0 {
        let item = match (view.child(step.node)?, &step.key) {
            (Item::List(list), None) => return Some(list),
            (Item::List(list), Some(key)) => list.entry(key)?,
            (item, _) => item,
        };
        let Item::Branch(inner) = item else { break };
        view = inner;
    }
    None
}

struct Copier<'a> {
    schema: &'a Schema,
    /// Where the walk is, on the state side.
    path: Path,
    removed: Vec<Path>,
    /// Lists, each with the entries that are still to be copied.
    later: Vec<(Path, Vec<Key>)>,
}

impl Copier<'_> {
    fn write(&mut self, tree: &mut Tree, path: &Path, changes: Data) -> Result<(), EditError> {
        for path in self.removed.drain(..) {
            tree.delete_state(&Selector::of_path(&path))?;
        }
        tree.update_state(path, changes, StateSource::Event)
    }

    fn branch(&mut self, view: View<'_>) -> Branch {
        let mut copy = Branch::default();
        for (node, item) in view.children().filter(|(node, _)| node.config && !node.is_key()) {
            // Outside a `config` container, a node is only the way to one.
            if node.twin.is_none() && (view.node().twin.is_some() || node.holds_value()) {
                continue;
            }
            let target = &self.schema[node.twin.unwrap_or(node.id)];
            self.path.push(target.id, None);
            let data = match item {
                Item::Value(value) => self.converted(target, value).map(Data::Value),
                Item::Branch(inner) => Some(Data::Branch(self.branch(inner))),
                Item::List(list) => Some(Data::List(self.first_batch(target, list))),
                Item::RemovedValue | Item::RemovedBranch(_) => None,
            };
            match data {
                Some(Data::Branch(inner))
                    if inner.is_empty() && (target.config || target.is_structural()) => {}
                Some(data) => {
                    copy.insert(target.id, data);
                }
                None => self.note_removal(target),
            }
            self.path.pop();
        }
        copy
    }

    fn first_batch(&mut self, target: &Node, list: ListView<'_>) -> Entries {
        let mut entries = list.entries().fuse();
        // A twin's path is not that of the configuration, so it could not be found again.
        let size = if target.config { BATCH } else { usize::MAX };
        let copy = self.list(target, entries.by_ref().take(size));
        let rest: Vec<_> = entries.map(|(key, _)| key.clone()).collect();
        if !rest.is_empty() {
            let mut path = self.path.clone();
            path.pop();
            self.later.push((path.join(target.id, None), rest));
        }
        copy
    }

    fn list<'v>(
        &mut self,
        target: &Node,
        entries: impl Iterator<Item = (&'v Key, Item<'v>)>,
    ) -> Entries {
        let mut copy = Entries::default();
        for (key, entry) in entries {
            self.path.pop();
            self.path.push(target.id, Some(key.clone()));
            if let Item::Branch(entry) = entry {
                copy.push(key.clone(), self.branch(entry));
            } else {
                self.note_removal(target);
            }
        }
        copy
    }

    /// A writable entry takes its state with it, so only twins need removing.
    fn note_removal(&mut self, target: &Node) {
        if !target.config {
            self.removed.push(self.path.clone());
        }
    }

    /// Twins nearly always share their type; where they do not, the text carries over.
    fn converted(&self, twin: &Node, value: &Value) -> Option<Value> {
        let Some(leaf) = twin.leaf() else { return Some(value.clone()) };
        let convert = |one: &Value| {
            if leaf.members.iter().any(|member| member.holds(one)) {
                return Some(one.clone());
            }
            self.schema.value(twin, Input::Text(&one.to_string())).ok()
        };
        match value {
            Value::List(members) => {
                self.schema.leaf_list(twin, members.iter().filter_map(convert).collect()).ok()
            }
            single => convert(single),
        }
    }
}
