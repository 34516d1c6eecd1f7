//! Finding paths and data by name.

use gnmid_schema::{Input, Key, Node, NodeId, Path, Schema, Value};
use gnmid_store::{Branch, Data, Tree};

pub(super) fn child<'s>(schema: &'s Schema, parent: NodeId, name: &str) -> Option<&'s Node> {
    let child = schema.child(parent, name);
    if child.is_none() {
        tracing::trace!("the models lack {name} in {}", schema.schema_path(parent));
    }
    child
}

pub(super) fn value(schema: &Schema, leaf: &Node, input: Input<'_>) -> Option<Value> {
    let log = |error: &_| {
        tracing::trace!("the models refuse a value of {}: {error}", schema.schema_path(leaf.id));
    };
    schema.value(leaf, input).inspect_err(log).ok()
}

pub(super) fn key(schema: &Schema, list: &Node, texts: &[&str]) -> Option<Key> {
    if list.keys().len() != texts.len() {
        return None;
    }
    let values = std::iter::zip(list.keys(), texts)
        .map(|(&leaf, text)| value(schema, &schema[leaf], Input::Text(text)));
    values.collect::<Option<_>>().map(Key::new)
}

/// `path`, continued by `names` without keys.
pub fn path_below(schema: &Schema, path: &Path, names: &str) -> Option<Path> {
    let mut path = path.clone();
    for name in names.split('/').filter(|name| !name.is_empty()) {
        path.push(child(schema, path.node(), name)?.id, None);
    }
    Some(path)
}

/// The nodes at `paths` below `base`, which starts at the root.
pub fn schema_nodes(schema: &Schema, base: &str, paths: &[&str]) -> Vec<NodeId> {
    let Some(base) = path_below(schema, &Path::default(), base) else { return Vec::new() };
    paths.iter().filter_map(|names| Some(path_below(schema, &base, names)?.node())).collect()
}

/// The path of the entry with this key, in the list at `names` below the root.
pub fn entry_path(schema: &Schema, names: &str, key_text: &str) -> Option<Path> {
    entry_below(schema, &Path::default(), names, key_text)
}

/// The same, for a list below `path`.
pub fn entry_below(schema: &Schema, path: &Path, names: &str, key_text: &str) -> Option<Path> {
    let mut path = path_below(schema, path, names)?;
    path.0.last_mut()?.key = Some(key(schema, &schema[path.node()], &[key_text])?);
    Some(path)
}

/// The data at `names` below `path`.
pub fn read<'t>(tree: &'t Tree, path: &Path, names: &str) -> Option<&'t Data> {
    let mut full = path_below(tree.schema(), path, names)?;
    let node = full.0.pop()?.node;
    tree.branch(&full)?.get(node)
}

/// The text of the leaf at `names` below `path`, if it is a string, an enum or an identity.
pub fn read_text<'t>(tree: &'t Tree, path: &Path, names: &str) -> Option<&'t str> {
    match read(tree, path, names)?.as_value()? {
        Value::Identity(identity) => Some(&identity.name),
        value => value.as_str(),
    }
}

/// The unsigned number at `names` below `path`.
pub fn read_uint(tree: &Tree, path: &Path, names: &str) -> Option<u64> {
    match read(tree, path, names)?.as_value()? {
        &Value::Uint(number) => Some(number),
        _ => None,
    }
}

/// Whether the entry or presence container at `path` is part of the configuration.
pub fn is_configured(tree: &Tree, path: &Path) -> bool {
    tree.branch(path).is_some_and(Branch::is_configured)
}

/// The configured entries of the list at `names` below `path`.
pub fn configured_entries(tree: &Tree, path: &Path, names: &str) -> Vec<Path> {
    let changes = changed_entries(&Tree::new(tree.schema().clone()), tree, path, names);
    changes.into_iter().map(|(path, _)| path).collect()
}

/// The entries of the list at `names` below `path` that differ between two trees, each with
/// whether it is still configured. Entries that neither tree configures are left out.
pub fn changed_entries(old: &Tree, new: &Tree, path: &Path, names: &str) -> Vec<(Path, bool)> {
    let Some(mut parent) = path_below(new.schema(), path, names) else {
        return Vec::new();
    };
    let list = parent.node();
    parent.pop();
    let entries = |tree: &Tree| tree.branch(&parent)?.get(list)?.as_list().cloned();
    let old = entries(old).unwrap_or_default();
    let new = entries(new).unwrap_or_default();
    let changes = new.changes_since(&old).filter_map(|(key, before, after)| {
        let [was, is] = [before, after].map(|entry| entry.is_some_and(Branch::is_configured));
        (was || is).then(|| (parent.join(list, Some(key.clone())), is))
    });
    changes.collect()
}
