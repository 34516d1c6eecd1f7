//! Reading a tree, or the difference between two, without copying either.

use gnmid_schema::{Key, KeyFilter, Node, NodeId, Schema, Value};

use crate::data::{Child, NO_CHILDREN, NO_ENTRIES};
use crate::{Annotation, Branch, Data, Entries, Filter, Scope};

/// What a view shows.
#[derive(Clone, Copy)]
struct ViewOptions<'a> {
    schema: &'a Schema,
    filter: Option<&'a Filter>,
    /// What the filter's scope covers from this level down, unless that is everything.
    scope: Option<&'a Scope>,
    /// Whether to show what is the same in the old tree, too.
    unchanged: bool,
    /// Whether to show a value that changed and changed back.
    reverted: bool,
    /// Whether to show annotations.
    annotations: bool,
    /// Whether an entry or presence container above was removed.
    in_removed: bool,
}

/// A container or list entry as a reader sees it: all of it, or what changed in it.
///
/// Children are yielded without looking ahead, so a branch among them may turn out to have
/// nothing to show. [`Item::has_content`] tells.
#[derive(Clone, Copy)]
pub struct View<'a> {
    options: ViewOptions<'a>,
    node: &'a Node,
    key: Option<&'a Key>,
    old: Option<&'a Branch>,
    new: &'a Branch,
}

/// A list as a reader sees it.
#[derive(Clone, Copy)]
pub struct ListView<'a> {
    options: ViewOptions<'a>,
    node: &'a Node,
    old: Option<&'a Entries>,
    new: &'a Entries,
}

/// A child or an entry in a view.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// A value.
    Value(&'a Value),
    /// A container or an entry.
    Branch(View<'a>),
    /// A list. A keyless one is shown whole or not at all.
    List(ListView<'a>),
    /// A value or keyless list that only the old tree has.
    RemovedValue,
    /// An entry or presence container that only the old tree has, or a container inside one.
    /// Other containers do not exist by themselves, so they show their children as removed.
    RemovedBranch(View<'a>),
}

impl<'a> View<'a> {
    pub(crate) fn of_root(schema: &'a Schema, new: &'a Branch, old: Option<&'a Branch>) -> Self {
        let options = ViewOptions {
            schema,
            filter: None,
            scope: None,
            unchanged: false,
            reverted: false,
            annotations: false,
            in_removed: false,
        };
        Self { options, node: &schema[NodeId::ROOT], key: None, old, new }
    }

    /// Shows only what `filter` does. For a view of the root, where its scope starts.
    pub fn filtered(mut self, filter: Option<&'a Filter>) -> Self {
        self.options.filter = filter;
        self.options.scope = filter.and_then(|filter| filter.scope.as_deref());
        self
    }

    /// Shows every value, and still what was removed.
    pub fn with_unchanged(mut self) -> Self {
        self.options.unchanged = true;
        self
    }

    /// Also shows the values that changed after the old tree and then changed back.
    pub fn with_reverted(mut self) -> Self {
        self.options.reverted = true;
        self
    }

    /// Also shows annotations, unless it is a view of changes.
    pub fn with_annotations(mut self) -> Self {
        self.options.annotations = self.old.is_none();
        self
    }

    /// The annotations on a leaf that it shows, or with `None` on itself.
    pub fn annotations(&self, leaf: Option<NodeId>) -> Vec<(&'a Annotation, &'a Value)> {
        if !self.has_annotations() || (leaf.is_none() && !self.is_selected()) {
            return Vec::new();
        }
        let ViewOptions { schema, filter, .. } = self.options;
        let is_shown = |(annotation, _): &(&Annotation, _)| {
            filter.is_none_or(|filter| {
                filter.allows_module(&schema[schema[annotation.id].module].name)
            })
        };
        self.new.annotations_on(leaf).filter(is_shown).collect()
    }

    /// Whether it may show an annotation, on itself or on a leaf.
    pub fn has_annotations(&self) -> bool {
        self.options.annotations && self.new.has_annotations()
    }

    /// What has other annotations than in the old tree: leaves, and `None` for itself.
    pub(crate) fn reannotated(&self) -> Vec<Option<NodeId>> {
        let old = self.old.unwrap_or(&NO_CHILDREN);
        let all = old.annotations().chain(self.new.annotations());
        let mut leaves: Vec<_> = all.map(|(annotation, _)| annotation.leaf).collect();
        leaves.dedup();
        leaves.retain(|&leaf| !old.annotations_on(leaf).eq(self.new.annotations_on(leaf)));
        leaves
    }

    /// How many values a child had between the old tree and the new one. For a container or a
    /// list, the most that any leaf in it had.
    pub fn skipped(&self, node: NodeId) -> u32 {
        let within =
            |item: Item<'_>| if let Item::Branch(view) = item { view.most_skipped() } else { 0 };
        match (self.child(node), self.new.child(node)) {
            (Some(Item::Value(_)), Some(new)) => new
                .revision
                .skipped_since(self.old.and_then(|old| old.child(node)).map(|old| old.revision)),
            (Some(Item::List(list)), _) => {
                list.entries().map(|(_, entry)| within(entry)).max().unwrap_or(0)
            }
            (item, _) => item.map_or(0, within),
        }
    }

    /// The most that [`View::skipped`] gives for any child.
    pub fn most_skipped(&self) -> u32 {
        self.new.iter().map(|(node, _)| self.skipped(node)).max().unwrap_or(0)
    }

    /// Shows every value, and nothing of the old tree.
    pub fn whole(self) -> Self {
        Self { old: None, ..self }
    }

    /// The schema.
    pub fn schema(&self) -> &'a Schema {
        self.options.schema
    }

    /// The container or list that this is an instance of.
    pub fn node(&self) -> &'a Node {
        self.node
    }

    /// The key, if this is a list entry.
    pub fn key(&self) -> Option<&'a Key> {
        self.key
    }

    /// One child.
    pub fn child(&self, node: NodeId) -> Option<Item<'a>> {
        let old = self.old.and_then(|old| old.child(node));
        self.options.item(&self.options.schema[node], old, self.new.child(node))
    }

    /// What a leaf held in the old tree, whatever the view shows.
    pub fn value_before(&self, node: NodeId) -> Option<&'a Value> {
        self.old?.get(node)?.as_value()
    }

    /// The children, in the order of the schema.
    pub fn children(&self) -> impl Iterator<Item = (&'a Node, Item<'a>)> + use<'a> {
        let options = self.options;
        let pairs = self.old.unwrap_or(&NO_CHILDREN).pairs(self.new);
        pairs.filter_map(move |(id, old, new)| {
            let node = &options.schema[id];
            Some((node, options.item(node, old, new)?))
        })
    }

    /// Whether it shows anything but removals and keys, or is itself shown.
    pub fn has_content(&self) -> bool {
        self.is_shown_itself()
            || self.children().any(|(node, item)| !node.is_key() && item.has_content())
            || !self.annotations(None).is_empty()
    }

    /// Whether a view of changes shows any.
    pub fn has_changes(&self) -> bool {
        self.has_content() || Item::Branch(*self).has_removals()
    }

    /// Whether it is an entry or presence container that is reported even with nothing in it.
    pub fn is_shown_itself(&self) -> bool {
        !self.node.is_structural()
            && (self.old.is_none() || self.options.unchanged)
            && self.is_selected()
    }

    /// Whether the filter shows it as more than the way to something below it.
    fn is_selected(&self) -> bool {
        self.options.filter.is_none_or(|filter| filter.shows(self.node.id))
            && self.options.scope.is_none_or(Scope::is_inside)
    }

    /// Whether it is an entry that has another place in its user-ordered list than it had.
    pub(crate) fn is_moved(&self) -> bool {
        self.node.is_user_ordered() && self.old.is_some_and(|old| old.rank() != self.new.rank())
    }
}

impl<'a> ListView<'a> {
    /// The entries, in the order that the model asks for. Changes come by key.
    pub fn entries(&self) -> impl Iterator<Item = (&'a Key, Item<'a>)> + use<'a> {
        let Self { options, node, old, new } = *self;
        let entries: Box<dyn Iterator<Item = _>> = match old {
            None => Box::new(new.in_order(node).map(|(key, entry)| (key, None, Some(entry)))),
            Some(old) if options.unchanged => {
                let removed = new.changes_since(old).filter(|(_, _, now)| now.is_none());
                let present = new.in_order(node).map(|(key, now)| (key, old.get(key), Some(now)));
                Box::new(removed.chain(present))
            }
            Some(old) => Box::new(new.changes_since(old)),
        };
        entries.filter_map(move |(key, old, new)| {
            Some((key, options.branch(node, Some(key), old, new)?))
        })
    }

    /// The entry with this key.
    pub fn entry(&self, key: &'a Key) -> Option<Item<'a>> {
        let old = self.old.and_then(|old| old.get(key));
        self.options.branch(self.node, Some(key), old, self.new.get(key))
    }

    /// The entries that `keys` means. One named exactly is found without a scan.
    pub fn matching(
        &self,
        keys: &'a KeyFilter,
    ) -> impl Iterator<Item = (&'a Key, Item<'a>)> + use<'a> {
        let (exact, scan) = match keys {
            KeyFilter::Exact(key) => (self.entry(key).map(|item| (key, item)), None),
            _ => (None, Some(self.entries().filter(|(key, _)| keys.matches(key)))),
        };
        exact.into_iter().chain(scan.into_iter().flatten())
    }
}

impl Item<'_> {
    /// Whether it shows anything but removals.
    pub fn has_content(&self) -> bool {
        match self {
            Self::Value(_) => true,
            Self::Branch(view) => view.has_content(),
            Self::List(list) => list.entries().any(|(_, entry)| entry.has_content()),
            Self::RemovedValue | Self::RemovedBranch(_) => false,
        }
    }

    /// Whether it is a removal, or shows one.
    pub fn has_removals(&self) -> bool {
        match self {
            Self::Value(_) => false,
            Self::Branch(view) => {
                view.old.is_some() && view.children().any(|(_, item)| item.has_removals())
            }
            Self::List(list) => {
                list.old.is_some() && list.entries().any(|(_, entry)| entry.has_removals())
            }
            Self::RemovedValue | Self::RemovedBranch(_) => true,
        }
    }
}

impl<'a> ViewOptions<'a> {
    #[inline]
    fn item(
        self,
        node: &'a Node,
        old: Option<&'a Child>,
        new: Option<&'a Child>,
    ) -> Option<Item<'a>> {
        let (old, new) = match self.filter {
            None => (old, new),
            Some(filter) if !filter.reaches(node.id) => return None,
            Some(_) if self.scope.is_some_and(|scope| !scope.reaches(node)) => return None,
            Some(filter) => {
                let is_visible = |child: &&Child| filter.allows_child(child);
                (old.filter(is_visible), new.filter(is_visible))
            }
        };
        let is_shown_anyway = self.unchanged
            || (self.reverted && old.map(|old| old.revision) != new.map(|new| new.revision));
        let (old, new) = (old.map(|old| &old.data), new.map(|new| &new.data));
        match new.or(old)? {
            Data::Value(_) if new.is_none() => Some(Item::RemovedValue),
            Data::Value(value) => (is_shown_anyway || old != new).then_some(Item::Value(value)),
            Data::Branch(_) => self.branch(
                node,
                None,
                old.and_then(Data::as_branch),
                new.and_then(Data::as_branch),
            ),
            Data::List(_) => {
                self.list(node, old.and_then(Data::as_list), new.and_then(Data::as_list))
            }
        }
    }

    fn branch(
        mut self,
        node: &'a Node,
        key: Option<&'a Key>,
        old: Option<&'a Branch>,
        new: Option<&'a Branch>,
    ) -> Option<Item<'a>> {
        if let Some(scope) = self.scope.map(|scope| scope.below(node.id, key)) {
            if scope.is_nothing() {
                return None;
            }
            self.scope = Some(scope).filter(|scope| !scope.is_everything());
        }
        let hides_state =
            self.filter.is_some_and(|filter| filter.configured_only) && !node.is_structural();
        let visible = |branch: Option<&'a Branch>| {
            branch.filter(|branch| !hides_state || branch.is_configured())
        };
        let hides_key = |(filter, key): (&Filter, &Key)| !filter.allows(key.values());
        match (visible(old), visible(new)) {
            (None, None) => None,
            _ if self.filter.zip(key).is_some_and(hides_key) => None,
            (Some(old), Some(new)) if old.is_same(new) && !self.unchanged => None,
            (old, Some(new)) => Some(Item::Branch(View { options: self, node, key, old, new })),
            (old, None) => {
                self.in_removed |= !node.is_structural();
                let view = View { options: self, node, key, old, new: &NO_CHILDREN };
                Some(if self.in_removed { Item::RemovedBranch(view) } else { Item::Branch(view) })
            }
        }
    }

    fn list(
        self,
        node: &'a Node,
        old: Option<&'a Entries>,
        new: Option<&'a Entries>,
    ) -> Option<Item<'a>> {
        let view = |old, new| Some(Item::List(ListView { options: self, node, old, new }));
        match (old, new) {
            (_, None) if node.is_keyless_list() => Some(Item::RemovedValue),
            (_, Some(now)) if node.is_keyless_list() => {
                view(None, now).filter(|_| self.unchanged || old != new)
            }
            (Some(old), Some(new)) if old.is_same(new) && !self.unchanged => None,
            _ => view(old, new.unwrap_or(&NO_ENTRIES)),
        }
    }
}
