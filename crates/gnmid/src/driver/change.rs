//! A difference of configuration, leaf by leaf.

use gnmid_schema::{Node, Path, PathText, Value};
use gnmid_store::{Filter, Item, Tree, View};

/// What a Set does to one leaf, leaf-list or presence container.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub(super) location: Path,
    place: PathText,
    path: String,
    node: String,
    before: Option<Vec<String>>,
    after: Option<Vec<String>>,
}

impl Change {
    /// Where, such as `/interfaces/interface[name=eth0]/config/mtu`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The same without keys, to match on: `/interfaces/interface/config/mtu`.
    pub fn node(&self) -> &str {
        &self.node
    }

    /// The value of a key of a list on the way: `key("interface", "name")` is `eth0`.
    pub fn key(&self, list: &str, key: &str) -> Option<&str> {
        self.place.0.iter().rev().find(|elem| elem.name == list)?.key(key)
    }

    /// The old value as text, or a leaf-list's members; `None` if there was none. A presence
    /// container has no members.
    pub fn before(&self) -> Option<&[String]> {
        self.before.as_deref()
    }

    /// The new value, in the same form; `None` if it is removed.
    pub fn after(&self) -> Option<&[String]> {
        self.after.as_deref()
    }

    /// The new value of a leaf; `None` if it is removed.
    pub fn value(&self) -> Option<&str> {
        self.after()?.first().map(String::as_str)
    }

    pub(super) fn reversed(self) -> Self {
        Self { before: self.after, after: self.before, ..self }
    }
}

/// The changes in what `filter` shows, in the order that a driver gets them.
pub(super) fn between(old: &Tree, new: &Tree, filter: &Filter) -> Vec<Change> {
    // What is removed is what the way back would add.
    let mut changes = arrivals(new, old, filter);
    changes.retain(|change| change.before.is_none());
    changes = changes.into_iter().rev().map(Change::reversed).collect();
    changes.extend(arrivals(old, new, filter));
    changes
}

/// What `new` adds or alters, in the order of the schema.
fn arrivals(old: &Tree, new: &Tree, filter: &Filter) -> Vec<Change> {
    let mut walk = Walk { path: Path::default(), changes: Vec::new() };
    let before = old.view().filtered(Some(filter));
    walk.branch(new.changes_since(old).filtered(Some(filter)), Some(before));
    walk.changes
}

struct Walk {
    path: Path,
    changes: Vec<Change>,
}

impl Walk {
    fn branch(&mut self, changed: View<'_>, before: Option<View<'_>>) {
        for (node, item) in changed.children() {
            let before = before.and_then(|before| before.child(node.id));
            let Item::List(list) = item else {
                self.path.push(node.id, None);
                self.item(changed, node, item, before);
                continue;
            };
            for (key, entry) in list.entries() {
                let before = match before {
                    Some(Item::List(before)) => before.entry(key),
                    _ => None,
                };
                self.path.push(node.id, Some(key.clone()));
                self.item(changed, node, entry, before);
            }
        }
    }

    /// Takes the last step of the path off again.
    fn item(&mut self, parent: View<'_>, node: &Node, item: Item<'_>, before: Option<Item<'_>>) {
        let texts = |value: &Value| value.members().iter().map(|one| one.plain().into()).collect();
        let mut note = |before, after| {
            let (schema, path) = (parent.schema(), &self.path);
            let (place, node) = (path.spell(schema), schema.schema_path(node.id));
            let (location, path, after) = (path.clone(), place.to_string(), Some(after));
            self.changes.push(Change { location, place, path, node, before, after });
        };
        match (item, before) {
            (Item::Value(new), Some(Item::Value(old))) => note(Some(texts(old)), texts(new)),
            (Item::Value(new), _) => note(None, texts(new)),
            (Item::Branch(view), Some(Item::Branch(before))) => self.branch(view, Some(before)),
            (Item::Branch(view), _) => {
                if !node.is_structural() && !node.is_list() {
                    note(None, Vec::new());
                }
                self.branch(view, None);
            }
            _ => {}
        }
        self.path.pop();
    }
}
