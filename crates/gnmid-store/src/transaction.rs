//! A change of configuration, made on a private copy.

use std::collections::HashSet;
use std::sync::Arc;

use gnmid_schema::{ErrorPath, Node, Origin, Path, Schema, Selector, Step};

use crate::data::NO_CHILDREN;
use crate::error::Result;
use crate::index::Index;
use crate::merge::Editor;
use crate::normalize::{key_source, normalize};
use crate::order::keep_ranks;
use crate::restore::{restore, undo};
use crate::unchanged::keep_unchanged;
use crate::validate::{ErrorList, Tolerated, Validated, misfit, validate, validate_with_libyang};
use crate::{Branch, BrokenConstraint, Budget, Data, EditError, Tree};

/// Configuration edits that take effect together or not at all.
///
/// Constraints between nodes are checked on the final tree only, by [`Transaction::finish`].
/// State is kept, except in an entry or presence container that ends up deleted.
#[derive(Clone, Debug)]
pub struct Transaction {
    pub(crate) base: Tree,
    pub(crate) draft: Branch,
    pub(crate) is_request: bool,
    pub(crate) budget: Arc<Budget>,
    /// The errors that the result may have.
    pub(crate) tolerated: Tolerated,
    /// Whether entries have the ranks of an earlier tree, which storage may still hold.
    has_earlier_ranks: bool,
}

impl Transaction {
    pub(crate) fn new(base: Tree) -> Self {
        Self {
            draft: base.root().clone(),
            is_request: false,
            budget: Arc::default(),
            tolerated: base.tolerated.clone(),
            has_earlier_ranks: false,
            base,
        }
    }

    /// Has its steps counted in `budget`, which may stop it.
    pub fn set_budget(&mut self, budget: Arc<Budget>) {
        self.budget = budget;
    }

    /// What counts its steps.
    pub fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    /// Makes it a client's request, so that a dialect's operation leaf tells what it does to each
    /// row. Otherwise, as when loading or rolling back, that leaf says that nothing is done.
    pub fn mark_as_request(&mut self) {
        self.is_request = true;
    }

    /// Removes the selected configuration. Selecting nothing that exists is no error.
    pub fn delete(&mut self, selector: &Selector) -> Result<()> {
        let schema = self.base.schema();
        refuse_if_all(schema, selector, |node| !node.config, EditError::ReadOnly)?;
        let is_key = |node: &Node| stands_for_key(schema, node);
        refuse_if_all(schema, selector, is_key, EditError::KeyDeleted)?;
        let visited = self.clear(selector);
        self.spend(visited)
    }

    /// Makes `data` the whole configuration at `path`. The root path covers `origin` only.
    /// An entry that is replaced keeps its place in its list.
    pub fn replace(&mut self, origin: &Origin, path: &Path, data: Data) -> Result<()> {
        self.spend(1)?;
        let editor = Editor { schema: self.base.schema(), source: None };
        editor.replace(&mut self.draft, origin, path, data)
    }

    /// Lays `data` over the configuration at `path`. A leaf-list is overwritten whole.
    pub fn update(&mut self, path: &Path, data: Data) -> Result<()> {
        self.spend(1)?;
        Editor { schema: self.base.schema(), source: None }.update(&mut self.draft, path, data)
    }

    /// Puts the entry at `path` after the others of its list.
    pub fn move_last(&mut self, path: &Path) {
        let schema = self.base.schema();
        let Some((Step { node, key: Some(key) }, above)) = path.0.split_last() else { return };
        self.draft.change_at(schema, above, &mut |parent| {
            parent.change(schema, &schema[*node], |data| {
                if let Data::List(entries) = data
                    && let Some(entry) = entries.get(key).cloned()
                {
                    entries.push(key.clone(), entry);
                }
            });
        });
    }

    /// Makes the whole configuration what it was in `old`, order and defaults included.
    pub fn restore(&mut self, old: &Tree) {
        restore(self.base.schema(), old.root(), &mut self.draft);
        self.tolerated = old.tolerated.clone();
        self.has_earlier_ranks = true;
    }

    /// Takes back the change from `before` to `after`. What has changed since is kept, but for the
    /// entries that cannot stand without it. If even that is not valid, all of `before` is restored.
    pub fn undo(&mut self, before: &Tree, after: &Tree) {
        undo(self.base.schema(), before.root(), after.root(), &mut self.draft);
        self.has_earlier_ranks = true;
        while let Err(errors) = self.clone().finish_or_list_errors() {
            let draft = self.draft.clone();
            for BrokenConstraint { mut path, .. } in errors {
                while path.0.pop_if(|step| step.key.is_none()).is_some() {}
                if !path.0.is_empty() && before.branch(&path).is_none() {
                    self.clear(&Selector::of_path(&path));
                }
            }
            if self.draft == draft {
                return self.restore(before);
            }
        }
    }

    /// What the edits have made so far, neither completed nor checked.
    pub fn into_draft(self) -> Branch {
        self.draft
    }

    /// The same as a tree, for an edit that depends on those before it.
    pub fn so_far(&self) -> Tree {
        self.base.successor(self.draft.clone(), None)
    }

    /// What the edits and their consequences come to, unchecked and without new defaults.
    pub fn preview(&self) -> Result<Tree> {
        let mut copy = self.clone();
        copy.normalize()?;
        Ok(self.base.successor(copy.draft, None))
    }

    /// The resulting tree, with its defaults, if it meets every constraint.
    pub fn finish(self) -> Result<Tree> {
        self.finish_noting(None)
    }

    /// The same, whatever constraints it breaks, and though the values at `misfits` do not fit their
    /// types. Its later transactions tolerate those errors until they are put right.
    pub(crate) fn finish_tolerating(mut self, misfits: Vec<Path>) -> Result<Tree> {
        self.tolerated.extend(misfits.into_iter().map(misfit));
        let errors = ErrorList::default();
        let mut tree = self.finish_noting(Some(&errors))?;
        tree.tolerated.extend(errors.into_inner());
        Ok(tree)
    }

    /// The same, but it goes on past a broken constraint to find the others.
    pub fn finish_or_list_errors(self) -> Result<Tree, Vec<BrokenConstraint>> {
        self.finish_despite(&[])
    }

    /// The same, but the `known` errors do not count.
    pub fn finish_despite(self, known: &[BrokenConstraint]) -> Result<Tree, Vec<BrokenConstraint>> {
        let errors = ErrorList::default();
        let finished = self.finish_noting(Some(&errors));
        let known = known.iter().collect::<HashSet<_>>();
        let mut errors = errors.into_inner();
        errors.retain(|error| !known.contains(error));
        if !errors.is_empty() {
            return Err(errors);
        }
        let rule = "the edits conflict";
        finished.map_err(|_| vec![BrokenConstraint { path: Path::default(), rule: rule.into() }])
    }

    fn finish_noting(mut self, errors: Option<&ErrorList>) -> Result<Tree> {
        self.normalize()?;
        let (indexed, mut index) = self.base_index();
        index.update_values(self.base.schema(), indexed, &self.draft);
        let validated = validate(&self, &index, errors);
        self.spend(0)?;
        let Validated { mut root, index, tolerated } = validated?;
        drop(self.draft);
        keep_unchanged(self.base.schema(), self.base.root(), &mut root);
        let mut tree = self.base.successor(root, Some(index));
        tree.tolerated = tolerated;
        Ok(tree)
    }

    /// The same result as [`Transaction::finish`], reached by libyang's pass over the whole
    /// configuration. That is far slower; it is the oracle in tests and the peer in benchmarks.
    pub fn finish_with_libyang(mut self) -> Result<Tree> {
        self.normalize()?;
        validate_with_libyang(self.base.schema(), &mut self.draft)?;
        let (indexed, mut index) = self.base_index();
        index.update(self.base.schema(), indexed, &self.draft);
        Ok(self.base.successor(self.draft, Some(index)))
    }

    fn normalize(&mut self) -> Result<()> {
        normalize(self.base.schema(), self.base.root(), &mut self.draft)?;
        if !self.has_earlier_ranks {
            keep_ranks(self.base.schema(), self.base.root(), &mut self.draft);
        }
        Ok(())
    }

    /// The index to start from, and the root that it is of.
    fn base_index(&self) -> (&Branch, Index) {
        match &self.base.index {
            Some(index) => (self.base.root(), index.clone()),
            None => (&NO_CHILDREN, Index::default()),
        }
    }

    /// Returns how many places it visited.
    fn clear(&mut self, selector: &Selector) -> usize {
        Editor { schema: self.base.schema(), source: None }.delete(&mut self.draft, selector)
    }

    fn spend(&self, steps: usize) -> Result<()> {
        let root = || ErrorPath::new(self.base.schema(), &Path::default());
        self.budget.spend(steps).map_err(|stop| EditError::Stopped(root(), stop))
    }
}

/// A wildcard passes over what it may not delete; only a path that names nothing else is wrong.
pub(crate) fn refuse_if_all(
    schema: &Schema,
    selector: &Selector,
    is_forbidden: impl Fn(&Node) -> bool,
    error: fn(ErrorPath) -> EditError,
) -> Result<()> {
    let is_named = selector.edges.iter().all(|edge| edge.spelling.is_some());
    let targets = selector.targets();
    if is_named && !targets.is_empty() && targets.iter().all(|&node| is_forbidden(&schema[node])) {
        return Err(error(ErrorPath::new(schema, &selector.first_path())));
    }
    Ok(())
}

fn stands_for_key(schema: &Schema, node: &Node) -> bool {
    let keys = schema.ancestry(node.id).find(|above| above.is_list()).map_or(&[][..], Node::keys);
    let is_source =
        |&key| key_source(schema, &schema[key]).is_some_and(|source| source.node() == node.id);
    node.is_key() || keys.iter().any(is_source)
}
