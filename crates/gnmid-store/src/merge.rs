//! Laying a checked fragment over a tree.

use gnmid_schema::{Node, Schema, Value};

use crate::data::{Author, Child};
use crate::{Branch, Data, Entries};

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
    pub(crate) fn branch(self, target: &mut Branch, fragment: &Branch) {
        if self.source.is_none() && !target.is_configured() {
            target.content_mut().configured = true;
        }
        let missing = fragment.iter().filter(|&(node, _)| target.position(node).is_err()).count();
        if missing > 0 {
            target.content_mut().children.reserve_exact(missing);
        }
        for (id, data) in fragment.iter() {
            let node = &self.schema[id];
            if self.source.is_some() && node.case.is_some() {
                self.drop_rival_state(target, node);
            }
            match data {
                Data::Value(_) if node.is_key() => {}
                Data::Value(value) => self.value(target, node, value),
                _ => target.change(self.schema, node, |held| match (held, data) {
                    (Data::Branch(held), Data::Branch(given)) => self.branch(held, given),
                    (Data::List(held), Data::List(given)) => self.list(held, node, given),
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
        let is_settled = target.child(node.id).is_some_and(|held| {
            (held.author == Author::Client && self.source == Some(StateSource::Poll))
                || (held.author == author && held.data.as_value() == Some(value))
        });
        if value.members().is_empty() {
            target.remove(node.id);
        } else if !is_settled {
            target.put(Child { node: node.id, author, data: Data::Value(value.clone()) });
        }
    }

    fn list(self, target: &mut Entries, list: &Node, given: &Entries) {
        if list.is_keyless_list() {
            // Its entries cannot be matched with the old ones.
            *target = Entries::default();
        }
        for (key, fragment) in given.in_order(list) {
            let is_added =
                self.source.is_none() && !target.get(key).is_some_and(Branch::is_configured);
            let rank = is_added.then(|| target.take_rank());
            target.change(self.schema, list, key, |entry| {
                if let Some(rank) = rank {
                    entry.content_mut().rank = rank;
                }
                self.branch(entry, fragment);
            });
        }
    }

    fn drop_rival_state(self, target: &mut Branch, node: &Node) {
        let is_rival = |child: &Child| {
            !self.schema[child.node].config
                && self.schema.choice_between(node.id, child.node).is_some()
        };
        if target.children().iter().any(is_rival) {
            target.content_mut().children.retain(|child| !is_rival(child));
        }
    }
}
