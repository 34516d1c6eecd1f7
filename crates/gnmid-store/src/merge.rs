//! Updates and replaces, of configuration or of state.

use gnmid_schema::{Key, Node, Origin, Path, Schema, Selector, Step, Value};

use crate::data::{Author, Child};
use crate::error::Result;
use crate::revision::Revision;
use crate::{Branch, Data, Entries};

/// A branch with more than this grows by doubling, so that adding them one by one stays linear.
const MANY_CHILDREN: usize = 256;

/// Where state comes from, which decides what it may overwrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateSource {
    /// A client or a file. The value stays until an event or another client changes it.
    Client,
    /// The backend, because something happened.
    Event,
    /// The backend, because it was asked. Leaves that a client wrote are left alone.
    Poll,
}

/// Configuration and state share a tree, but an edit touches only one of them.
#[derive(Clone, Copy)]
pub(crate) struct Editor<'a> {
    pub(crate) schema: &'a Schema,
    /// `None` for configuration.
    pub(crate) source: Option<StateSource>,
}

impl Editor<'_> {
    /// Lays `data` over what is at `path`.
    pub(crate) fn update(self, root: &mut Branch, path: &Path, data: Data) -> Result<()> {
        let (steps, content) = self.fragment(path, data)?;
        self.below(root, steps, &content);
        Ok(())
    }

    /// The same, after clearing what is at `path`. The root path clears the top-level nodes of
    /// `origin`, and those in `data`.
    pub(crate) fn replace(
        self,
        root: &mut Branch,
        origin: &Origin,
        path: &Path,
        data: Data,
    ) -> Result<()> {
        let (steps, content) = self.fragment(path, data)?;
        let entry =
            root.descendant(&path.0).filter(|it| path.key().is_some() && it.is_configured());
        let rank = entry.map(Branch::rank);
        if path.0.is_empty() {
            let given = content.iter().map(|(node, _)| node);
            self.delete(root, &Selector::of_nodes(origin.roots().iter().copied().chain(given)));
        } else {
            self.clear(root, &Selector::of_path(path));
        }
        self.below(root, steps, &content);
        if let Some(rank) = rank.filter(|_| self.is_config()) {
            self.set_rank(root, path, rank);
        }
        Ok(())
    }

    /// Gives the entry at `path` a place that it had before.
    fn set_rank(self, root: &mut Branch, path: &Path, rank: u64) {
        let Some((Step { node, key: Some(key) }, above)) = path.0.split_last() else { return };
        let list = &self.schema[*node];
        root.change_at(self.schema, above, &mut |parent| {
            parent.change(self.schema, list, |data| {
                if let Data::List(entries) = data {
                    entries.reserve_rank(rank);
                    entries.change(self.schema, list, key, |entry| entry.set_rank(rank));
                }
            });
        });
    }

    pub(crate) fn is_config(self) -> bool {
        self.source.is_none()
    }

    fn below(self, target: &mut Branch, steps: &[Step], content: &Branch) {
        let Some((step, rest)) = steps.split_first() else { return self.branch(target, content) };
        let node = &self.schema[step.node];
        self.mark_configured(target);
        self.drop_other_cases(target, node);
        target.change(self.schema, node, |existing| match (existing, &step.key) {
            (Data::List(entries), Some(key)) => {
                self.entry(entries, node, key, |entry| self.below(entry, rest, content))
            }
            (Data::Branch(inner), _) => self.below(inner, rest, content),
            _ => {}
        });
    }

    fn mark_configured(self, target: &mut Branch) {
        if self.is_config() && !target.is_configured() {
            target.content_mut().configured = true;
        }
    }

    fn branch(self, target: &mut Branch, fragment: &Branch) {
        self.mark_configured(target);
        self.make_room(target, fragment);
        for (id, data) in fragment.iter() {
            let node = &self.schema[id];
            self.drop_other_cases(target, node);
            match data {
                Data::Value(_) if node.is_key() => {}
                Data::Value(value) => self.value(target, node, value),
                _ => target.change(self.schema, node, |existing| match (existing, data) {
                    (Data::Branch(existing), Data::Branch(given)) => self.branch(existing, given),
                    (Data::List(existing), Data::List(given)) => self.list(existing, node, given),
                    _ => {}
                }),
            }
        }
        for (annotation, value) in fragment.annotations() {
            target.annotate(annotation.clone(), value.clone());
        }
        target.drop_orphaned_annotations();
    }

    /// Most branches are small and many, so they get no room to spare.
    fn make_room(self, target: &mut Branch, fragment: &Branch) {
        if target.children().len() > MANY_CHILDREN {
            return;
        }
        let missing = target.pairs(fragment).filter(|(_, existing, _)| existing.is_none()).count();
        if missing > 0 {
            target.content_mut().children.reserve_exact(missing);
        }
    }

    fn value(self, target: &mut Branch, node: &Node, value: &Value) {
        let author = match self.source {
            None | Some(StateSource::Client) => Author::Client,
            Some(StateSource::Event | StateSource::Poll) => Author::Backend,
        };
        if value.members().is_empty() {
            return target.remove(node.id);
        }
        let Ok(index) = target.position(node.id) else {
            target.put(Child::new(node.id, author, Data::Value(value.clone())));
            return;
        };
        let existing = &target.children()[index];
        let is_pinned = existing.author == Author::Client && self.source == Some(StateSource::Poll);
        if !is_pinned && (existing.author != author || existing.data.as_value() != Some(value)) {
            let data = Data::Value(value.clone());
            let revision = Revision::after(Some(existing), &data);
            target.content_mut().children[index] = Child { node: node.id, author, revision, data };
        }
    }

    fn list(self, target: &mut Entries, list: &Node, given: &Entries) {
        if list.is_keyless_list() {
            // Its entries cannot be matched with the old ones.
            *target = Entries::default();
        }
        for (key, fragment) in given.in_order(list) {
            self.entry(target, list, key, |entry| self.branch(entry, fragment));
        }
    }

    /// An entry that joins the configuration goes after the others.
    fn entry(self, target: &mut Entries, list: &Node, key: &Key, fill: impl FnOnce(&mut Branch)) {
        let is_added = self.is_config() && !target.get(key).is_some_and(Branch::is_configured);
        let rank = is_added.then(|| target.take_rank());
        target.change(self.schema, list, key, |entry| {
            if let Some(rank) = rank {
                entry.content_mut().rank = rank;
            }
            fill(entry);
        });
    }

    fn drop_other_cases(self, target: &mut Branch, node: &Node) {
        if self.is_config() || node.case.is_none() {
            return;
        }
        let conflicts = |child: &Child| {
            !self.schema[child.node].config
                && self.schema.choice_between(node.id, child.node).is_some()
        };
        if target.children().iter().any(conflicts) {
            target.content_mut().children.retain(|child| !conflicts(child));
            target.drop_orphaned_annotations();
        }
    }
}
