//! A snapshot of all data, and writes of state to it.

use std::sync::Arc;

use gnmid_schema::{Node, Origin, Path, Schema, Selector, Value};

use crate::error::Result;
use crate::footprint::{growth, unshared};
use crate::index::Index;
use crate::merge::Editor;
use crate::share::share;
use crate::transaction::refuse_if_all;
use crate::unchanged::keep_unchanged;
use crate::validate::Tolerated;
use crate::{Branch, BrokenConstraint, Data, EditError, StateSource, Transaction, View};

/// Configuration, the defaults in use, and state, at one moment.
///
/// State is what was reported and no more: its types are checked, but it gets no defaults and
/// need not meet constraints between nodes.
#[derive(Clone, Debug)]
pub struct Tree {
    schema: Arc<Schema>,
    root: Branch,
    /// Without it, as before the first transaction, the next one checks everything.
    pub(crate) index: Option<Index>,
    /// The constraints that the stored configuration broke at the start, and still does.
    pub(crate) tolerated: Tolerated,
}

impl Tree {
    /// A tree with nothing in it. Its first transaction, even an empty one, brings the defaults.
    pub fn new(schema: Arc<Schema>) -> Self {
        Self { schema, root: Branch::default(), index: None, tolerated: Tolerated::default() }
    }

    /// The schema that the data follows.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// The top-level nodes.
    pub fn root(&self) -> &Branch {
        &self.root
    }

    /// The container or entry at `path`.
    pub fn branch(&self, path: &Path) -> Option<&Branch> {
        self.root.descendant(&path.0)
    }

    /// The value at `path`.
    pub fn value(&self, path: &Path) -> Option<&Value> {
        self.root.value_at(path)
    }

    /// The errors that an earlier release let into the stored configuration and that are still there,
    /// by their paths. They refuse no change that leaves them as they are.
    pub fn tolerated_errors(&self) -> Vec<&BrokenConstraint> {
        let mut errors: Vec<_> = self.tolerated.iter().collect();
        errors.sort_by_key(|error| (&error.path, &error.rule));
        errors
    }

    /// Shows all of it.
    pub fn view(&self) -> View<'_> {
        View::of_root(&self.schema, &self.root, None)
    }

    /// Shows what has changed since `old`, an earlier snapshot.
    pub fn changes_since<'a>(&'a self, old: &'a Self) -> View<'a> {
        View::of_root(&self.schema, &self.root, Some(&old.root))
    }

    /// The same data, for keeping: without what only speeds up the next transaction.
    pub fn without_index(&self) -> Self {
        self.successor(self.root.clone(), None)
    }

    /// About how many bytes its data takes beyond what it shares with `newer`.
    pub fn bytes_not_in(&self, newer: &Self) -> usize {
        unshared(&self.root, &newer.root)
    }

    /// About how many bytes more its data takes than that of `older`. Such differences add up
    /// exactly, whichever trees lie between.
    pub fn growth_since(&self, older: &Self) -> isize {
        growth(&older.root, &self.root)
    }

    /// Gives up its own copy of whatever `other` has too. No reader can tell.
    pub fn share_with(&mut self, other: &Self) {
        share(&mut self.root, &other.root);
    }

    /// Starts a change of configuration.
    pub fn transaction(&self) -> Transaction {
        Transaction::new(self.clone())
    }

    /// Lays `data`, which holds only state and keys, over the state at `path`.
    pub fn update_state(&mut self, path: &Path, data: Data, source: StateSource) -> Result<()> {
        Editor { schema: &self.schema, source: Some(source) }.update(&mut self.root, path, data)
    }

    /// Makes a client's `data` the whole state at `path`. The root path covers `origin` only.
    pub fn replace_state(&mut self, origin: &Origin, path: &Path, data: Data) -> Result<()> {
        let schema = &*self.schema;
        let old = self.root.clone();
        let editor = Editor { schema, source: Some(StateSource::Client) };
        editor.replace(&mut self.root, origin, path, data)?;
        keep_unchanged(schema, &old, &mut self.root);
        Ok(())
    }

    /// Removes the selected state. Selecting nothing that exists is no error.
    pub fn delete_state(&mut self, selector: &Selector) -> Result<()> {
        let schema = &*self.schema;
        refuse_if_all(schema, selector, Node::is_key, EditError::KeyDeleted)?;
        refuse_if_all(schema, selector, |node| !node.has_state, EditError::NotState)?;
        Editor { schema, source: Some(StateSource::Client) }.delete(&mut self.root, selector);
        Ok(())
    }

    /// A tree that shows data kept elsewhere, and so counts as valid: its transactions check
    /// only what they change.
    pub fn projection(schema: Arc<Schema>, root: Branch) -> Self {
        let mut index = Index::default();
        index.update(&schema, &Branch::default(), &root);
        Self { root, index: Some(index), ..Self::new(schema) }
    }

    /// Edits such a tree, unchecked. `edit` says whether it touched any configuration.
    pub fn edit_projection(&mut self, edit: impl FnOnce(&mut Branch) -> bool) {
        let old = self.root.clone();
        if edit(&mut self.root)
            && let Some(index) = &mut self.index
        {
            index.update(&self.schema, &old, &self.root);
        }
    }

    pub(crate) fn successor(&self, root: Branch, index: Option<Index>) -> Self {
        Self { schema: self.schema.clone(), root, index, tolerated: self.tolerated.clone() }
    }
}
