//! Fitting stored configuration to the models that are loaded now.

use gnmid_schema::{Key, Kind, Node, NodeId, Path, Schema, Value};

use super::StorageErrorKind;
use super::outline::{List, Outline};
use super::record::{ANOTHER_KIND, Leaves, Tagged};
use crate::{Branch, Data, Entries, Tree};

/// `empty` with the configuration in `outline`, validated as any Set is.
pub(super) fn fit(empty: &Tree, outline: &Outline) -> Result<Tree, StorageErrorKind> {
    let root = Fitter { schema: empty.schema(), path: Path::default() }.branch(outline)?;
    let mut transaction = empty.transaction();
    let updated = transaction.update(&Path::default(), Data::Branch(root));
    updated
        .and_then(|()| transaction.finish())
        .map_err(|error| StorageErrorKind::Misfit(error.to_string()))
}

struct Fitter<'a> {
    schema: &'a Schema,
    path: Path,
}

impl<'a> Fitter<'a> {
    fn branch(&mut self, outline: &Outline) -> Result<Branch, StorageErrorKind> {
        let (mut branch, parent) = (Branch::default(), self.path.node());
        for (name, stored) in &outline.record.leaves {
            let node = self.child(parent, name)?;
            branch.insert(node.id, Data::Value(self.value(&self.path, node, stored)?));
        }
        for (name, inner) in &outline.containers {
            let node = self.child(parent, name)?;
            if !matches!(node.kind, Kind::Container { .. }) {
                return Err(self.misfit(&self.path, node, ANOTHER_KIND));
            }
            branch.insert(node.id, Data::Branch(self.enter(node, None, inner)?));
        }
        for (name, list) in &outline.lists {
            let node = self.child(parent, name)?;
            branch.insert(node.id, Data::List(self.list(node, list)?));
        }
        Ok(branch)
    }

    fn enter(
        &mut self,
        node: &Node,
        key: Option<Key>,
        outline: &Outline,
    ) -> Result<Branch, StorageErrorKind> {
        self.path.push(node.id, key);
        let branch = self.branch(outline);
        self.path.pop();
        branch
    }

    fn list(&mut self, node: &Node, list: &List) -> Result<Entries, StorageErrorKind> {
        if !node.is_list() {
            return Err(self.misfit(&self.path, node, ANOTHER_KIND));
        }
        let mut entries = Entries::default();
        for (keys, outline) in list.entries() {
            let key = self.key(node, keys)?;
            let entry = self.enter(node, Some(key.clone()), outline)?;
            if entries.push(key, entry).is_some() {
                return Err(self.misfit(&self.path, node, "two entries now have the same key"));
            }
        }
        Ok(entries)
    }

    fn key(&self, list: &Node, stored: &Leaves) -> Result<Key, StorageErrorKind> {
        let at = self.path.join(list.id, None);
        let values = list.keys().iter().map(|&id| &self.schema[id]).filter_map(|key| {
            Some(self.value(&at, key, stored.get(&self.schema.rfc7951_name(key))?))
        });
        let values: Vec<_> = values.collect::<Result<_, _>>()?;
        if values.len() != stored.len() || values.len() != list.keys().len() {
            return Err(self.misfit(&self.path, list, "it has other keys in the models"));
        }
        Ok(Key::new(values))
    }

    fn value(
        &self,
        parent: &Path,
        node: &Node,
        stored: &Tagged,
    ) -> Result<Value, StorageErrorKind> {
        stored.value(self.schema, node).map_err(|cause| self.misfit(parent, node, &cause))
    }

    /// Unlike a client's, a stored name never reaches a node of another module.
    fn child(&self, parent: NodeId, stored: &str) -> Result<&'a Node, StorageErrorKind> {
        let schema = self.schema;
        let module_of =
            |node: &Node| schema.starts_namespace(node).then(|| &*schema[node.module].name);
        let (module, name) =
            stored.split_once(':').map_or((None, stored), |(module, name)| (Some(module), name));
        let mut children = schema.children(parent).iter();
        children.find(|node| node.name == name && module_of(node) == module).ok_or_else(|| {
            let above = self.path.text(schema);
            let above = above.strip_suffix('/').unwrap_or(&above);
            StorageErrorKind::Misfit(format!("{above}/{stored}: there is no such node"))
        })
    }

    fn misfit(&self, parent: &Path, node: &Node, cause: &str) -> StorageErrorKind {
        StorageErrorKind::Misfit(format!(
            "{}: {cause}",
            parent.join(node.id, None).text(self.schema)
        ))
    }
}
