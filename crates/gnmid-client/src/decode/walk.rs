//! A position within one value, and the leaves found so far.

use gnmid_schema::{Elem, PathText, RFC7951, without_module};
use prost_reflect::MessageDescriptor;

use super::Result;
use super::changes::{Changes, Leaf, as_key};
use super::descriptors::Descriptors;
use super::text::Text;

/// Stands in for the key of a keyless list's entry. No YANG name can equal it.
const POSITION: &str = "#";

pub(super) struct Walk<'a> {
    pub(super) descriptors: &'a mut Descriptors,
    pub(super) origin: &'a str,
    pub(super) path: Vec<Elem>,
    pub(super) changes: &'a mut Changes,
}

pub(super) fn plain_elem(name: &str) -> Elem {
    Elem { name: name.to_owned(), keys: Vec::new() }
}

impl Walk<'_> {
    /// Runs `visit` one level down. `message` is the child's, if it is a container or a list.
    pub(super) fn child(
        &mut self,
        name: &str,
        message: Option<&MessageDescriptor>,
        visit: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.path.push(plain_elem(name));
        self.respell(message);
        let visited = visit(self);
        self.path.pop();
        visited
    }

    /// Each encoding has its own rule for module names, so the typemap's spelling replaces them.
    pub(super) fn respell(&mut self, message: Option<&MessageDescriptor>) {
        let Some(elem) = self.path.last_mut() else { return };
        let bare = without_module(&elem.name);
        let listed =
            message.and_then(|message| self.descriptors.spelling(self.origin, message, bare));
        elem.name = listed.unwrap_or(bare).to_owned();
    }

    /// Moves to an entry of the list that the walk is at.
    pub(super) fn select_entry(&mut self, index: usize, mut keys: Vec<(String, String)>) {
        if keys.is_empty() {
            keys.push((POSITION.to_owned(), (index + 1).to_string()));
        }
        keys.sort();
        if let Some(list) = self.path.last_mut() {
            list.keys = keys;
        }
    }

    /// Adds a container or an entry: its keys, what `visit` finds, or else the fact that it exists.
    pub(super) fn branch(&mut self, visit: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let count = self.changes.leaves.len();
        let keys = self.path.last().map(|elem| elem.keys.clone()).unwrap_or_default();
        for (name, value) in keys.into_iter().filter(|(name, _)| name != POSITION) {
            self.named_leaf(&name, Text::Plain(value));
        }
        visit(self)?;
        if self.changes.leaves.len() == count {
            let path = PathText(self.path.clone());
            self.changes.leaves.push(Leaf { path, value: "{}".to_owned() });
        }
        Ok(())
    }

    pub(super) fn named_leaf(&mut self, name: &str, value: Text) {
        self.path.push(plain_elem(name));
        self.leaf(value);
        self.path.pop();
    }

    pub(super) fn leaf(&mut self, value: Text) {
        let mut path = self.path.clone();
        // A message does not say which module a leaf is from, so no encoding shows it.
        if self.origin == RFC7951
            && let Some(leaf) = path.last_mut()
        {
            leaf.name = without_module(&leaf.name).to_owned();
        }
        // A message leaves its own keys to the path, so every encoding takes them from there.
        let value = as_key(&path).map_or(value, |(_, key)| Text::Plain(key.to_owned()));
        self.changes.leaves.push(Leaf { path: PathText(path), value: value.to_string() });
    }
}
