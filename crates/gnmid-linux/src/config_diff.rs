//! Where the configuration of two trees differs.

use gnmid_device::by_name::is_configured;
use gnmid_schema::Path;
use gnmid_store::{Item, Tree, View};

/// The leaves that changed, and the entries and presence containers that came or went, parents
/// first. What is inside something that went, and defaults that came, are left out.
pub(crate) fn between(old: &Tree, new: &Tree) -> Vec<Path> {
    let mut walk = Walk { old, new, found: Vec::new() };
    walk.children(&Path::default(), new.changes_since(old));
    walk.found
}

struct Walk<'a> {
    old: &'a Tree,
    new: &'a Tree,
    found: Vec<Path>,
}

impl Walk<'_> {
    fn children(&mut self, parent: &Path, view: View<'_>) {
        for (node, item) in view.children().filter(|(node, _)| node.config && !node.is_key()) {
            self.item(parent.join(node.id, None), item);
        }
    }

    fn item(&mut self, mut path: Path, item: Item<'_>) {
        let node = &self.new.schema()[path.node()];
        match item {
            Item::Value(value) => {
                let default = node.leaf().and_then(|leaf| leaf.default.as_ref());
                if self.old.value(&path).or(default) != Some(value) {
                    self.found.push(path);
                }
            }
            Item::RemovedValue => self.found.push(path),
            Item::List(list) => {
                path.pop();
                for (key, entry) in list.entries() {
                    self.item(path.join(node.id, Some(key.clone())), entry);
                }
            }
            Item::Branch(view) | Item::RemovedBranch(view) => {
                let [was, is] = [self.old, self.new]
                    .map(|tree| node.is_structural() || is_configured(tree, &path));
                if was != is {
                    self.found.push(path.clone());
                }
                if is {
                    self.children(&path, view);
                }
            }
        }
    }
}
