//! Where the configuration of two trees differs.

use gnmid_device::by_name::is_configured;
use gnmid_schema::Path;
use gnmid_store::{Item, Tree, View};

pub(crate) struct ConfigDiff<'a> {
    pub(crate) old: &'a Tree,
    pub(crate) new: &'a Tree,
    /// The leaves that changed, and the entries and presence containers that came or went, parents
    /// first. What is inside something that went, and defaults that came, are left out.
    pub(crate) paths: Vec<Path>,
}

impl<'a> ConfigDiff<'a> {
    pub(crate) fn between(old: &'a Tree, new: &'a Tree) -> Self {
        let mut diff = Self { old, new, paths: Vec::new() };
        diff.add_children(&Path::default(), new.changes_since(old));
        diff
    }

    fn add_children(&mut self, parent: &Path, view: View<'_>) {
        for (node, item) in view.children().filter(|(node, _)| node.config && !node.is_key()) {
            self.add_item(parent.join(node.id, None), item);
        }
    }

    fn add_item(&mut self, mut path: Path, item: Item<'_>) {
        let node = &self.new.schema()[path.node()];
        match item {
            Item::Value(value) => {
                if self.old.value(&path).or(node.default_value()) != Some(value) {
                    self.paths.push(path);
                }
            }
            Item::RemovedValue => self.paths.push(path),
            Item::List(list) => {
                path.pop();
                for (key, entry) in list.entries() {
                    self.add_item(path.join(node.id, Some(key.clone())), entry);
                }
            }
            Item::Branch(view) | Item::RemovedBranch(view) => {
                let [was, is] = [self.old, self.new]
                    .map(|tree| node.is_structural() || is_configured(tree, &path));
                if was != is {
                    self.paths.push(path.clone());
                }
                if is {
                    self.add_children(&path, view);
                }
            }
        }
    }
}
