//! `state` follows `config`, in any model that pairs the two containers.

use gnmid_schema::{Input, Node, Path, Schema, Selector, Value};
use gnmid_store::{Branch, Data, EditError, Entries, Item, StateSource, Tree, View};

/// Writes to `state` what changed in the configuration between `old` and `new`.
pub(crate) fn apply(old: &Tree, new: &Tree, state: &mut Tree) -> Result<(), EditError> {
    let mut mirror = Mirror { schema: new.schema(), path: Path::default(), removed: Vec::new() };
    let changes = mirror.branch(new.changes_since(old));
    for path in &mirror.removed {
        state.delete_state(&Selector::of_path(path))?;
    }
    state.update_state(&Path::default(), Data::Branch(changes), StateSource::Event)
}

struct Mirror<'a> {
    schema: &'a Schema,
    /// Where the walk is, on the state side.
    path: Path,
    removed: Vec<Path>,
}

impl Mirror<'_> {
    fn branch(&mut self, view: View<'_>) -> Branch {
        let mut mirrored = Branch::default();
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
                Item::List(list) => Some(Data::List(self.list(target, list.entries()))),
                Item::RemovedValue | Item::RemovedBranch(_) => None,
            };
            match data {
                Some(Data::Branch(inner))
                    if inner.is_empty() && (target.config || target.is_structural()) => {}
                Some(data) => drop(mirrored.insert(target.id, data)),
                None => self.note_removal(target),
            }
            self.path.pop();
        }
        mirrored
    }

    fn list<'v>(
        &mut self,
        target: &Node,
        entries: impl Iterator<Item = (&'v gnmid_schema::Key, Item<'v>)>,
    ) -> Entries {
        let mut mirrored = Entries::default();
        for (key, entry) in entries {
            self.path.pop();
            self.path.push(target.id, Some(key.clone()));
            match entry {
                Item::Branch(entry) => drop(mirrored.push(key.clone(), self.branch(entry))),
                _ => self.note_removal(target),
            }
        }
        mirrored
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
        let convert = |one: &Value| match leaf.members.iter().any(|member| member.holds(one)) {
            true => Some(one.clone()),
            false => self.schema.value(twin, Input::Text(&one.to_string())).ok(),
        };
        match value {
            Value::List(members) => {
                self.schema.leaf_list(twin, members.iter().filter_map(convert).collect()).ok()
            }
            single => convert(single),
        }
    }
}
