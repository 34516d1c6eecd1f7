//! The shapes that data takes.

use std::sync::{Arc, LazyLock};

use gnmid_schema::{Key, Node, NodeId, Path, Schema, Step, Value};
use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use crate::annotations::Annotations;
use crate::lineage::Lineage;
use crate::revision::Revision;

/// What a node holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Data {
    /// A leaf's, a leaf-list's or an anydata node's value.
    Value(Value),
    /// A container's or one list entry's children.
    Branch(Branch),
    /// A list's entries.
    List(Entries),
}

/// Who gave a leaf its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Author {
    /// A client or a file.
    Client,
    /// The model, as a default.
    Model,
    /// The backend.
    Backend,
}

#[derive(Clone, Debug)]
pub(crate) struct Child {
    pub(crate) node: NodeId,
    pub(crate) author: Author,
    pub(crate) revision: Revision,
    pub(crate) data: Data,
}

/// The children of a container or list entry. Equality compares the data alone.
#[derive(Clone, Debug, Default)]
pub struct Branch(Arc<BranchContent>);

#[derive(Clone, Debug, Default)]
pub(crate) struct BranchContent {
    /// Sorted by node.
    pub(crate) children: Vec<Child>,
    pub(crate) configured: bool,
    /// An entry's place in a user-ordered list.
    pub(crate) rank: u64,
    pub(crate) annotations: Annotations,
}

/// The entries of a list. Equality compares the data alone.
#[derive(Clone, Debug, Default)]
pub struct Entries(Arc<EntriesContent>);

#[derive(Clone, Debug, Default)]
pub(crate) struct EntriesContent {
    by_key: OrdMap<Key, ByAddress>,
    next_rank: u64,
    lineage: Lineage,
}

/// A branch that equals only itself, so that comparing maps never looks inside entries.
#[derive(Clone, Debug)]
pub(crate) struct ByAddress(pub(crate) Branch);

pub(crate) static NO_CHILDREN: LazyLock<Branch> = LazyLock::new(Branch::default);
pub(crate) static NO_ENTRIES: LazyLock<Entries> = LazyLock::new(Entries::default);

/// The children in `data`, or none if it is missing.
pub(crate) fn branch_or_empty(data: Option<&Data>) -> &Branch {
    data.and_then(Data::as_branch).unwrap_or(&NO_CHILDREN)
}

/// The entries in `data`, or none if it is missing.
pub(crate) fn entries_or_empty(data: Option<&Data>) -> &Entries {
    data.and_then(Data::as_list).unwrap_or(&NO_ENTRIES)
}

impl Data {
    /// An empty container or list, whichever `node` is.
    pub(crate) fn empty(node: &Node) -> Self {
        if node.is_list() {
            Self::List(Entries::default())
        } else {
            Self::Branch(Branch::default())
        }
    }

    /// The value, if it is one.
    pub fn as_value(&self) -> Option<&Value> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }

    /// The branch, if it is one.
    pub fn as_branch(&self) -> Option<&Branch> {
        if let Self::Branch(branch) = self { Some(branch) } else { None }
    }

    /// The entries, if it is a list.
    pub fn as_list(&self) -> Option<&Entries> {
        if let Self::List(entries) = self { Some(entries) } else { None }
    }

    /// Whether nothing is left that would justify keeping it.
    pub(crate) fn is_vacant(&self, schema: &Schema, node: &Node) -> bool {
        match self {
            Self::Value(value) => value.members().is_empty(),
            Self::Branch(branch) => branch.is_vacant(schema, node),
            Self::List(entries) => entries.is_empty(),
        }
    }
}

impl Child {
    pub(crate) fn new(node: NodeId, author: Author, data: Data) -> Self {
        Self { node, author, revision: Revision::default(), data }
    }
}

impl Branch {
    /// An empty branch with room for this many children.
    pub fn with_capacity(children: usize) -> Self {
        let children = Vec::with_capacity(children);
        Self(Arc::new(BranchContent { children, ..BranchContent::default() }))
    }

    /// What a child holds.
    pub fn get(&self, node: NodeId) -> Option<&Data> {
        self.child(node).map(|child| &child.data)
    }

    /// The container or entry at the end of `steps`, which start below this branch.
    pub(crate) fn descendant(&self, steps: &[Step]) -> Option<&Self> {
        steps.iter().try_fold(self, |branch, step| match (branch.get(step.node)?, &step.key) {
            (Data::List(entries), Some(key)) => entries.get(key),
            (data, _) => data.as_branch(),
        })
    }

    /// The value at `path`, which starts below this branch.
    pub(crate) fn value_at(&self, path: &Path) -> Option<&Value> {
        let (leaf, above) = path.0.split_last()?;
        self.descendant(above)?.get(leaf.node)?.as_value()
    }

    /// Sets a child, and returns what it held.
    pub fn insert(&mut self, node: NodeId, data: Data) -> Option<Data> {
        self.put(Child::new(node, Author::Client, data))
    }

    /// The children, in the order of the schema.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Data)> {
        self.children().iter().map(|child| (child.node, &child.data))
    }

    /// How many children it has.
    pub fn child_count(&self) -> usize {
        self.children().len()
    }

    /// Whether it has no children, and no annotations.
    pub fn is_empty(&self) -> bool {
        self.children().is_empty() && !self.has_annotations()
    }

    /// Whether both are the same allocation, which proves them equal without looking inside.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A new entry of `list`, holding its keys.
    pub(crate) fn entry(list: &Node, key: &Key) -> Self {
        let children = std::iter::zip(list.keys(), key.values())
            .map(|(&node, value)| Child::new(node, Author::Client, Data::Value(value.clone())));
        Self(Arc::new(BranchContent { children: children.collect(), ..BranchContent::default() }))
    }

    pub(crate) fn children(&self) -> &[Child] {
        &self.0.children
    }

    /// For a writable entry or presence container in a tree: whether it is part of the
    /// configuration, rather than there only to hold state.
    pub fn is_configured(&self) -> bool {
        self.0.configured
    }

    /// An entry's place in a user-ordered list: later ones have higher ranks.
    pub fn rank(&self) -> u64 {
        self.0.rank
    }

    /// The children of this branch and of a `newer` one, matched by node.
    pub(crate) fn pairs<'a>(
        &'a self,
        newer: &'a Self,
    ) -> impl Iterator<Item = (NodeId, Option<&'a Child>, Option<&'a Child>)> {
        let (mut old, mut new) = (self.children(), newer.children());
        std::iter::from_fn(move || {
            let node = match (old.first(), new.first()) {
                (Some(old), Some(new)) => old.node.min(new.node),
                (old, new) => old.or(new)?.node,
            };
            let take = |side: &mut &'a [Child]| {
                let (first, rest) = side.split_first().filter(|(first, _)| first.node == node)?;
                *side = rest;
                Some(first)
            };
            Some((node, take(&mut old), take(&mut new)))
        })
    }

    pub(crate) fn content(&self) -> &BranchContent {
        &self.0
    }

    /// Copies the content first, if a snapshot shares it.
    pub(crate) fn content_mut(&mut self) -> &mut BranchContent {
        Arc::make_mut(&mut self.0)
    }

    pub(crate) fn position(&self, node: NodeId) -> Result<usize, usize> {
        self.children().binary_search_by_key(&node, |child| child.node)
    }

    pub(crate) fn child(&self, node: NodeId) -> Option<&Child> {
        self.children().get(self.position(node).ok()?)
    }

    pub(crate) fn put(&mut self, child: Child) -> Option<Data> {
        // Children mostly come in order.
        let is_last = self.children().last().is_none_or(|last| last.node < child.node);
        let position = if is_last { Err(self.children().len()) } else { self.position(child.node) };
        let children = &mut self.content_mut().children;
        match position {
            Ok(index) => Some(std::mem::replace(&mut children[index], child).data),
            Err(index) => {
                children.insert(index, child);
                None
            }
        }
    }

    /// Removes a child, with its annotations.
    pub fn remove(&mut self, node: NodeId) {
        if let Ok(index) = self.position(node) {
            self.content_mut().children.remove(index);
            self.retain_annotations(|annotation| annotation.leaf != Some(node));
        }
    }

    /// Changes a container or list below it, which is created first and dropped if left vacant.
    pub fn change<T>(
        &mut self,
        schema: &Schema,
        node: &Node,
        change: impl FnOnce(&mut Data) -> T,
    ) -> T {
        let position = self.position(node.id);
        let children = &mut self.content_mut().children;
        let index = position.unwrap_or_else(|index| {
            children.insert(index, Child::new(node.id, Author::Client, Data::empty(node)));
            index
        });
        let result = change(&mut children[index].data);
        if children[index].data.is_vacant(schema, node) {
            children.remove(index);
        }
        result
    }

    /// The same for the container or entry at the end of `steps`, and for each on the way.
    pub(crate) fn change_at(
        &mut self,
        schema: &Schema,
        steps: &[Step],
        change: &mut dyn FnMut(&mut Self),
    ) {
        let Some((step, rest)) = steps.split_first() else { return change(self) };
        let node = &schema[step.node];
        self.change(schema, node, |data| match (data, &step.key) {
            (Data::List(entries), Some(key)) => {
                entries.change(schema, node, key, |entry| entry.change_at(schema, rest, change))
            }
            (Data::Branch(inner), _) => inner.change_at(schema, rest, change),
            _ => {}
        });
    }

    /// Whether nothing is left that would justify keeping it, as an instance of `node`.
    pub fn is_vacant(&self, schema: &Schema, node: &Node) -> bool {
        let exists_by_itself = !node.is_structural() && (!node.config || self.is_configured());
        !exists_by_itself
            && !self.has_annotations()
            && self.children().iter().all(|child| schema[child.node].is_key())
    }
}

impl Entries {
    /// The entry with this key.
    pub fn get(&self, key: &Key) -> Option<&Branch> {
        self.0.by_key.get(key).map(|shared| &shared.0)
    }

    /// Adds an entry after the others, and returns any that had its key.
    pub fn push(&mut self, key: Key, mut entry: Branch) -> Option<Branch> {
        entry.content_mut().rank = self.take_rank();
        self.put(key, entry)
    }

    /// The entries, by key.
    pub fn iter(&self) -> impl Iterator<Item = (&Key, &Branch)> {
        self.0.by_key.iter().map(|(key, shared)| (key, &shared.0))
    }

    /// How many entries it has.
    pub fn len(&self) -> usize {
        self.0.by_key.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.0.by_key.is_empty()
    }

    pub(crate) fn get_with_key(&self, key: &Key) -> Option<(&Key, &Branch)> {
        self.0.by_key.get_key_value(key).map(|(key, shared)| (key, &shared.0))
    }

    /// The entries that are part of the configuration, by key.
    pub(crate) fn configured(&self) -> impl Iterator<Item = (&Key, &Branch)> {
        self.iter().filter(|(_, entry)| entry.is_configured())
    }

    /// The entries in the order in which they were added.
    pub fn by_rank(&self) -> Vec<(&Key, &Branch)> {
        let mut entries: Vec<_> = self.iter().collect();
        entries.sort_by_key(|(_, entry)| entry.0.rank);
        entries
    }

    /// The entries in the order that the model asks for.
    pub(crate) fn in_order<'a>(
        &'a self,
        list: &Node,
    ) -> Box<dyn Iterator<Item = (&'a Key, &'a Branch)> + 'a> {
        if list.is_user_ordered() {
            Box::new(self.by_rank().into_iter())
        } else {
            Box::new(self.iter())
        }
    }

    /// The keys whose entries are not the very same in `old`: old entry, then new.
    pub fn changes_since<'a>(
        &'a self,
        old: &'a Self,
    ) -> impl Iterator<Item = (&'a Key, Option<&'a Branch>, Option<&'a Branch>)> {
        let only = self.0.lineage.only_difference(&old.0.lineage);
        let known =
            only.map(|key| (key, old.get(key), self.get(key))).filter(|sides| match sides {
                (_, Some(old), Some(new)) => !old.is_same(new),
                (_, old, new) => old.or(*new).is_some(),
            });
        let sought = only.is_none().then(|| old.0.by_key.diff(&self.0.by_key));
        known.into_iter().chain(sought.into_iter().flatten().map(|item| match item {
            DiffItem::Add(key, new) => (key, None, Some(&new.0)),
            DiffItem::Update { old: (_, old), new: (key, new) } => {
                (key, Some(&old.0), Some(&new.0))
            }
            DiffItem::Remove(key, old) => (key, Some(&old.0), None),
        }))
    }

    /// Whether both are the same allocation, which proves them equal without looking inside.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn take_rank(&mut self) -> u64 {
        let content = Arc::make_mut(&mut self.0);
        content.next_rank += 1;
        content.next_rank
    }

    /// Makes sure that entries added from now on come after any of `other`'s.
    pub(crate) fn reserve_ranks_of(&mut self, other: &Self) {
        self.reserve_rank(other.0.next_rank);
    }

    /// Makes sure that entries added from now on come after one of this rank.
    pub fn reserve_rank(&mut self, rank: u64) {
        if self.0.next_rank < rank {
            Arc::make_mut(&mut self.0).next_rank = rank;
        }
    }

    pub(crate) fn put(&mut self, key: Key, entry: Branch) -> Option<Branch> {
        self.map_for(&key).insert(key, ByAddress(entry)).map(|shared| shared.0)
    }

    /// Removes an entry.
    pub fn remove(&mut self, key: &Key) {
        self.map_for(key).remove(key);
    }

    /// The map, for an edit of the entry with `key` and no other.
    fn map_for(&mut self, key: &Key) -> &mut OrdMap<Key, ByAddress> {
        let is_copy = Arc::get_mut(&mut self.0).is_none();
        let content = Arc::make_mut(&mut self.0);
        content.lineage.note_edit(key, is_copy);
        &mut content.by_key
    }

    /// Changes an entry, which is created first and dropped if left vacant.
    pub fn change<T>(
        &mut self,
        schema: &Schema,
        list: &Node,
        key: &Key,
        change: impl FnOnce(&mut Branch) -> T,
    ) -> T {
        let by_key = self.map_for(key);
        if let Some(ByAddress(entry)) = by_key.get_mut(key) {
            let result = change(entry);
            if entry.is_vacant(schema, list) {
                by_key.remove(key);
            }
            return result;
        }
        let mut entry = Branch::entry(list, key);
        let result = change(&mut entry);
        if !entry.is_vacant(schema, list) {
            by_key.insert(key.clone(), ByAddress(entry));
        }
        result
    }
}

impl PartialEq for Branch {
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other)
            || (self.iter().eq(other.iter()) && self.annotations().eq(other.annotations()))
    }
}

impl PartialEq for Entries {
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other) || self.iter().eq(other.iter())
    }
}

impl PartialEq for ByAddress {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_same(&other.0)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_leaf_takes_three_words() {
        assert_eq!(size_of::<super::Child>(), 24);
    }
}
