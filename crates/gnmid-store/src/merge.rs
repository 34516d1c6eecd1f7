//! Updates and replaces, of configuration or of state.

use gnmid_schema::{Key, Node, Origin, Path, Schema, Selector, Step, Value};

use crate::clear::{Clearer, Layer};
use crate::data::{Author, Child};
use crate::fragment::fragment;
use crate::revision::Revision;
use crate::{Branch, Data, EditError, Entries};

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

#[derive(Clone, Copy)]
pub(crate) struct Merger<'a> {
    pub(crate) schema: &'a Schema,
    /// `None` for configuration.
    pub(crate) source: Option<StateSource>,
}

impl Merger<'_> {
    /// Lays `data` over what is at `path`.
    pub(crate) fn update(
        self,
        root: &mut Branch,
        path: &Path,
        data: Data,
    ) -> Result<(), EditError> {
        let fragment = fragment(self.schema, path, data, self.layer())?;
        self.below(root, fragment.steps, &fragment.content);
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
    ) -> Result<(), EditError> {
        let fragment = fragment(self.schema, path, data, self.layer())?;
        let replaced = if path.0.is_empty() {
            let given = fragment.content.iter().map(|(node, _)| node);
            Selector::of_nodes(origin.roots().iter().copied().chain(given))
        } else {
            Selector::of_path(path)
        };
        Clearer { schema: self.schema, layer: self.layer() }.selected(root, &replaced);
        self.below(root, fragment.steps, &fragment.content);
        Ok(())
    }

    fn layer(self) -> Layer {
        if self.source.is_none() { Layer::Config } else { Layer::State }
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
        if self.source.is_none() && !target.is_configured() {
            target.content_mut().configured = true;
        }
    }

    fn branch(self, target: &mut Branch, fragment: &Branch) {
        self.mark_configured(target);
        let missing = target.pairs(fragment).filter(|(_, existing, _)| existing.is_none()).count();
        if missing > 0 {
            target.content_mut().children.reserve_exact(missing);
        }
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
        let is_added = self.source.is_none() && !target.get(key).is_some_and(Branch::is_configured);
        let rank = is_added.then(|| target.take_rank());
        target.change(self.schema, list, key, |entry| {
            if let Some(rank) = rank {
                entry.content_mut().rank = rank;
            }
            fill(entry);
        });
    }

    fn drop_other_cases(self, target: &mut Branch, node: &Node) {
        if self.source.is_none() || node.case.is_none() {
            return;
        }
        let conflicts = |child: &Child| {
            !self.schema[child.node].config
                && self.schema.choice_between(node.id, child.node).is_some()
        };
        if target.children().iter().any(conflicts) {
            target.content_mut().children.retain(|child| !conflicts(child));
        }
    }
}
