//! `state` follows `config`, in any model that pairs the two containers.

use gnmid_schema::{Input, Node, Path, Schema, Selector, Value};
use gnmid_store::{Branch, Data, EditError, Entries, Item, ListView, StateSource, Tree, View};

/// Writes to the state of `new` what has changed in the configuration since `old`.
pub(crate) fn apply(old: &Tree, new: &mut Tree) -> Result<(), EditError> {
    let mut copier = Copier { schema: new.schema(), path: Path::default(), removed: Vec::new() };
    let changes = copier.branch(new.changes_since(old));
    for path in copier.removed {
        new.delete_state(&Selector::of_path(&path))?;
    }
    new.update_state(&Path::default(), Data::Branch(changes), StateSource::Event)
}

struct Copier<'a> {
    schema: &'a Schema,
    /// Where the walk is, on the state side.
    path: Path,
    removed: Vec<Path>,
}

impl Copier<'_> {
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
                Item::List(list) => Some(Data::List(self.list(target, list))),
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

    fn list(&mut self, target: &Node, list: ListView<'_>) -> Entries {
        let mut copy = Entries::default();
        for (key, entry) in list.entries() {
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
