//! Reading stored configuration with the models that are loaded now.

use gnmid_schema::{Key, Kind, Node, NodeId, Path, Schema, Value, split_prefix};

use super::StorageErrorKind;
use super::error::Result;
use super::record::{ANOTHER_KIND, Leaves, Tagged};
use super::stored_branch::{List, StoredBranch};
use crate::{Branch, Data, Entries, Tree};

/// `empty` with the configuration in `stored`, validated as any Set is.
pub(super) fn decode(empty: &Tree, stored: &StoredBranch) -> Result<Tree> {
    let root = Decoder { schema: empty.schema(), path: Path::default() }.branch(stored)?;
    let mut transaction = empty.transaction();
    let updated = transaction.update(&Path::default(), Data::Branch(root));
    updated
        .and_then(|()| transaction.finish())
        .map_err(|error| StorageErrorKind::Mismatch(error.to_string()))
}

struct Decoder<'a> {
    schema: &'a Schema,
    path: Path,
}

impl<'a> Decoder<'a> {
    fn branch(&mut self, stored: &StoredBranch) -> Result<Branch> {
        let mut branch = Branch::default();
        let parent = self.path.node();
        for (name, value) in &stored.record.leaves {
            let node = self.child(parent, name)?;
            branch.insert(node.id, Data::Value(self.value(&self.path, node, value)?));
        }
        for (name, inner) in &stored.containers {
            let node = self.child(parent, name)?;
            if !matches!(node.kind, Kind::Container { .. }) {
                return Err(self.mismatch(&self.path, node, ANOTHER_KIND));
            }
            branch.insert(node.id, Data::Branch(self.enter(node, None, inner)?));
        }
        for (name, list) in &stored.lists {
            let node = self.child(parent, name)?;
            branch.insert(node.id, Data::List(self.list(node, list)?));
        }
        Ok(branch)
    }

    fn enter(&mut self, node: &Node, key: Option<Key>, stored: &StoredBranch) -> Result<Branch> {
        self.path.push(node.id, key);
        let branch = self.branch(stored);
        self.path.pop();
        branch
    }

    fn list(&mut self, node: &Node, list: &List) -> Result<Entries> {
        if !node.is_list() {
            return Err(self.mismatch(&self.path, node, ANOTHER_KIND));
        }
        let mut entries = Entries::default();
        for (keys, stored) in list.entries() {
            let key = self.key(node, keys)?;
            let entry = self.enter(node, Some(key.clone()), stored)?;
            if entries.push(key, entry).is_some() {
                return Err(self.mismatch(&self.path, node, "two entries now have the same key"));
            }
        }
        Ok(entries)
    }

    fn key(&self, list: &Node, stored: &Leaves) -> Result<Key> {
        let at = self.path.join(list.id, None);
        let values = list.keys().iter().map(|&id| &self.schema[id]).filter_map(|key| {
            Some(self.value(&at, key, stored.get(&self.schema.rfc7951_name(key))?))
        });
        let values: Vec<_> = values.collect::<Result<_>>()?;
        if values.len() != stored.len() || values.len() != list.keys().len() {
            return Err(self.mismatch(&self.path, list, "it has other keys in the models"));
        }
        Ok(Key::new(values))
    }

    fn value(&self, parent: &Path, node: &Node, stored: &Tagged) -> Result<Value> {
        stored.value(self.schema, node).map_err(|cause| self.mismatch(parent, node, &cause))
    }

    /// Unlike a client's, a stored name never reaches a node of another module.
    fn child(&self, parent: NodeId, stored: &str) -> Result<&'a Node> {
        let schema = self.schema;
        let module_of =
            |node: &Node| schema.starts_namespace(node).then(|| &*schema[node.module].name);
        let (module, name) = split_prefix(stored);
        let mut children = schema.children(parent).iter();
        children.find(|node| node.name == name && module_of(node) == module).ok_or_else(|| {
            let above = self.path.text(schema);
            let above = above.strip_suffix('/').unwrap_or(&above);
            StorageErrorKind::Mismatch(format!("{above}/{stored}: there is no such node"))
        })
    }

    fn mismatch(&self, parent: &Path, node: &Node, cause: &str) -> StorageErrorKind {
        let path = parent.join(node.id, None).text(self.schema);
        StorageErrorKind::Mismatch(format!("{path}: {cause}"))
    }
}
