//! Reading and writing data by node names.
//!
//! A backend serves whichever models are loaded, so a name or a value that they lack is skipped.

use gnmid_schema::{Input, Key, Node, NodeId, Path, Schema, Selector, Value};
use gnmid_store::{Branch, Data, EditError, Entries, StateSource, Tree};

/// Data being put together for one container or list entry. Names are joined by `/`.
pub(crate) struct Outline<'a> {
    schema: &'a Schema,
    node: NodeId,
    branch: Branch,
}

impl<'a> Outline<'a> {
    pub(crate) fn new(schema: &'a Schema, node: NodeId) -> Self {
        Self { schema, node, branch: Branch::default() }
    }

    pub(crate) fn text(&mut self, name: &str, text: &str) -> &mut Self {
        self.set(name, Input::Text(text))
    }

    pub(crate) fn count(&mut self, name: &str, number: u64) -> &mut Self {
        self.set(name, Input::Uint(number))
    }

    pub(crate) fn flag(&mut self, name: &str, flag: bool) -> &mut Self {
        self.set(name, Input::Bool(flag))
    }

    pub(crate) fn set(&mut self, name: &str, input: Input<'_>) -> &mut Self {
        if let Some(leaf) = self.schema.child(self.node, name)
            && let Ok(value) = self.schema.value(leaf, input)
        {
            self.branch.insert(leaf.id, Data::Value(value));
        }
        self
    }

    /// Fills the container at `names`.
    pub(crate) fn within(&mut self, names: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.fill_below(&mut names.split('/'), Box::new(fill));
        self
    }

    /// Fills the entry of the child list `name` whose keys are spelled `keys`.
    pub(crate) fn entry(
        &mut self,
        name: &str,
        keys: &[&str],
        fill: impl FnOnce(&mut Self),
    ) -> &mut Self {
        if let Some(list) = self.schema.child(self.node, name)
            && let Some(key) = key_of(self.schema, list, keys)
        {
            let mut entries = match self.take(list.id) {
                Some(Data::List(entries)) => entries,
                _ => Entries::default(),
            };
            let mut entry = Self::new(self.schema, list.id);
            entry.branch = entries.get(&key).cloned().unwrap_or_default();
            fill(&mut entry);
            entries.push(key, entry.branch);
            self.branch.insert(list.id, Data::List(entries));
        }
        self
    }

    pub(crate) fn finish(self) -> Data {
        Data::Branch(self.branch)
    }

    fn fill_below(
        &mut self,
        names: &mut std::str::Split<'_, char>,
        fill: Box<dyn FnOnce(&mut Self) + '_>,
    ) {
        let Some(name) = names.next() else { return fill(self) };
        let Some(container) = self.schema.child(self.node, name) else { return };
        let mut inner = Self::new(self.schema, container.id);
        if let Some(Data::Branch(begun)) = self.take(container.id) {
            inner.branch = begun;
        }
        inner.fill_below(names, fill);
        self.branch.insert(container.id, inner.finish());
    }

    /// Takes a child out, so that changing it copies nothing.
    fn take(&mut self, node: NodeId) -> Option<Data> {
        self.branch.insert(node, Data::Value(Value::Empty))
    }
}

fn key_of(schema: &Schema, list: &Node, texts: &[&str]) -> Option<Key> {
    let values = std::iter::zip(list.keys(), texts)
        .map(|(&leaf, text)| schema.value(&schema[leaf], Input::Text(text)).ok());
    values.collect::<Option<_>>().filter(|_| list.keys().len() == texts.len()).map(Key::new)
}

/// Writes the state that `fill` outlines at `path`.
pub(crate) fn report(
    tree: &mut Tree,
    path: &Path,
    source: StateSource,
    fill: impl FnOnce(&mut Outline<'_>),
) -> Result<(), EditError> {
    let schema = tree.schema().clone();
    let mut outline = Outline::new(&schema, path.node());
    fill(&mut outline);
    tree.update_state(path, outline.finish(), source)
}

/// Removes the state at `names` below `path`.
pub(crate) fn retract(tree: &mut Tree, path: &Path, names: &str) -> Result<(), EditError> {
    match below(tree.schema(), path, names) {
        Some(path) => tree.delete_state(&Selector::of_path(&path)),
        None => Ok(()),
    }
}

/// `path`, continued by `names` without keys.
pub(crate) fn below(schema: &Schema, path: &Path, names: &str) -> Option<Path> {
    let mut path = path.clone();
    for name in names.split('/').filter(|name| !name.is_empty()) {
        path.push(schema.child(path.node(), name)?.id, None);
    }
    Some(path)
}

/// The path of the entry with the key spelled `key`, in the list at `names` below the root.
pub(crate) fn entry_path(schema: &Schema, names: &str, key: &str) -> Option<Path> {
    let mut path = below(schema, &Path::default(), names)?;
    path.0.last_mut()?.key = Some(key_of(schema, &schema[path.node()], &[key])?);
    Some(path)
}

/// The data at `names` below `path`.
pub(crate) fn read<'t>(tree: &'t Tree, path: &Path, names: &str) -> Option<&'t Data> {
    let mut full = below(tree.schema(), path, names)?;
    let node = full.0.pop()?.node;
    tree.branch(&full)?.get(node)
}

/// The text of the leaf at `names` below `path`, if it is a string, an enum or an identity.
pub(crate) fn read_text<'t>(tree: &'t Tree, path: &Path, names: &str) -> Option<&'t str> {
    match read(tree, path, names)?.as_value()? {
        Value::Identity(identity) => Some(&identity.name),
        value => value.as_str(),
    }
}

/// The unsigned number at `names` below `path`.
pub(crate) fn read_count(tree: &Tree, path: &Path, names: &str) -> Option<u64> {
    match read(tree, path, names)?.as_value()? {
        &Value::Uint(number) => Some(number),
        _ => None,
    }
}

/// Whether the `config/enabled` below `path` is anything but false.
pub(crate) fn is_enabled(tree: &Tree, path: &Path) -> bool {
    read(tree, path, "config/enabled") != Some(&Data::Value(Value::Bool(false)))
}

/// The configured entries of the list at `names` below `path`.
pub(crate) fn configured(tree: &Tree, path: &Path, names: &str) -> Vec<Path> {
    let changes = changed_entries(&Tree::new(tree.schema().clone()), tree, path, names);
    changes.into_iter().map(|(path, _)| path).collect()
}

/// The entries of the list at `names` below `path` that differ between two trees, each with
/// whether it is still configured. Entries that neither tree configures are left out.
pub(crate) fn changed_entries(
    old: &Tree,
    new: &Tree,
    path: &Path,
    names: &str,
) -> Vec<(Path, bool)> {
    let Some(mut list) = below(new.schema(), path, names) else { return Vec::new() };
    let node = list.node();
    list.pop();
    let entries =
        |tree| read(tree, path, names).and_then(Data::as_list).cloned().unwrap_or_default();
    let (old, new) = (entries(old), entries(new));
    let changes = new.changes_since(&old).filter_map(|(key, before, now)| {
        let [was, is] = [before, now].map(|entry| entry.is_some_and(Branch::is_configured));
        (was || is).then(|| (list.join(node, Some(key.clone())), is))
    });
    changes.collect()
}
