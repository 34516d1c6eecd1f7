//! Edits, validation and views, driven by lines such as `set /a/b 1`.

#![allow(clippy::unwrap_used, clippy::panic)]

mod cycles;
mod edits;
mod scopes;
mod slips;
mod views;
mod xpath;

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{Input, Kind, Models, Path, PathText, Schema, Selector};
use gnmid_store::{Branch, Data, EditError, Item, StateSource, Tree, View};

fn tree_of(modules: &[(&str, &str)]) -> Tree {
    let add = |models: Models, (name, body): &(&str, &str)| {
        models.text(
            *name,
            format!(
                "module {name} {{ yang-version 1.1; namespace urn:{name}; prefix {name}; {body} }}"
            ),
        )
    };
    let schema = modules.iter().fold(Models::default(), add).load().unwrap();
    Tree::new(Arc::new(schema)).transaction().finish().unwrap()
}

/// What a line writes: a leaf's text, a leaf-list's words, or an empty branch.
fn data(schema: &Schema, path: &Path, text: &str) -> Data {
    let node = &schema[path.node()];
    let value = |text| schema.value(node, Input::Text(text)).unwrap();
    match node.kind {
        Kind::Leaf(_) => Data::Value(value(text)),
        Kind::LeafList(_) => Data::Value(
            schema.leaf_list(node, text.split_whitespace().map(value).collect()).unwrap(),
        ),
        _ => Data::Branch(Branch::default()),
    }
}

/// Runs `set`, `replace` and `delete` lines as one transaction, then `state`, `poll` and
/// `unstate` lines on the result.
fn apply(tree: &Tree, lines: &[&str]) -> Result<Tree, EditError> {
    let schema = tree.schema();
    let parsed = lines.iter().map(|line| {
        let (verb, rest) = line.split_once(' ').unwrap();
        let (path, text) = PathText::parse_start(rest).unwrap();
        (verb, path.0, text.trim())
    });
    let selector = |elems: &[_]| Selector::new(schema, &schema.whole(), elems).unwrap();
    let written = |elems: &[_], text| {
        let path = Path::resolve(schema, &schema.whole(), elems).unwrap();
        (data(schema, &path, text), path)
    };
    let mut transaction = tree.transaction();
    for (verb, elems, text) in parsed.clone() {
        match (verb, || written(&elems, text)) {
            ("delete", _) => transaction.delete(&selector(&elems))?,
            ("set", written) => transaction.update(&written().1, written().0)?,
            ("replace", written) => {
                transaction.replace(&schema.whole(), &written().1, written().0)?
            }
            _ => {}
        }
    }
    let mut tree = transaction.finish()?;
    for (verb, elems, text) in parsed {
        match (verb, || written(&elems, text)) {
            ("unstate", _) => tree.delete_state(&selector(&elems))?,
            ("state", written) => {
                tree.update_state(&written().1, written().0, StateSource::Client)?
            }
            ("poll", written) => tree.update_state(&written().1, written().0, StateSource::Poll)?,
            _ => {}
        }
    }
    Ok(tree)
}

/// What a view shows, in its order: a value for each leaf, and `None` for each removal.
fn shown(view: View<'_>, path: &Path) -> Vec<(String, Option<String>)> {
    let mut found = Vec::new();
    for (node, item) in view.children() {
        let items = match item {
            Item::List(list) => {
                list.entries().map(|(key, entry)| (Some(key.clone()), entry)).collect()
            }
            _ => vec![(None, item)],
        };
        for (key, item) in items {
            let path = path.join(node.id, key);
            match item {
                Item::Value(value) => {
                    found.push((path.text(view.schema()), Some(value.to_string())))
                }
                Item::Branch(inner) => found.extend(shown(inner, &path)),
                _ => found.push((path.text(view.schema()), None)),
            }
        }
    }
    found
}

fn leaves(tree: &Tree) -> BTreeMap<String, String> {
    shown(tree.view(), &Path::default())
        .into_iter()
        .map(|(path, value)| (path, value.unwrap()))
        .collect()
}

fn lines(tree: &Tree) -> Vec<String> {
    shown(tree.view(), &Path::default())
        .into_iter()
        .map(|(path, value)| format!("{path} {}", value.unwrap()))
        .collect()
}
