//! The records that differ between two trees. Only what the trees do not share is visited.

use std::ops::Range;

use gnmid_schema::{Key, Node, NodeId, Schema, Value};
use serde::Serialize;

use super::error::Result;
use super::record::{Leaves, Record, StoredAnnotation};
use crate::data::{Author, Child, NO_CHILDREN, entries_or_empty};
use crate::{Annotation, Branch, Data, Tree};

/// Takes a key, with its new record or with none.
pub(super) type Sink<'a> = dyn FnMut(&str, Option<&str>) -> Result<()> + 'a;

/// Gives `sink` what turns the records of `old`, a root, into those of `new`, in the order of the
/// keys' text. A branch comes after all below it, since `,` sorts before `]`.
pub(super) fn changes(old: &Branch, new: &Tree, sink: &mut Sink<'_>) -> Result<()> {
    let schema = new.schema();
    let mut walk = Walk { schema, key: "[".to_owned(), sink };
    walk.branch(&schema[NodeId::ROOT], old, new.root())
}

struct Walk<'a, 's> {
    schema: &'a Schema,
    /// The current branch's key, without its closing bracket.
    key: String,
    sink: &'a mut Sink<'s>,
}

/// The containers and entries of one branch that differ.
#[derive(Default)]
struct Steps<'a> {
    /// One buffer, since a list may have millions.
    texts: String,
    steps: Vec<(Range<usize>, NodeId, [&'a Branch; 2])>,
}

impl<'a> Walk<'a, '_> {
    fn branch(&mut self, node: &Node, old: &'a Branch, new: &'a Branch) -> Result<()> {
        let Steps { texts, mut steps } = self.steps(old, new)?;
        steps.sort_unstable_by_key(|(text, ..)| &texts.as_bytes()[text.clone()]);
        let length = self.key.len();
        for (text, id, [old, new]) in steps {
            if node.id != NodeId::ROOT {
                self.key.push(',');
            }
            self.key.push_str(&texts[text]);
            self.branch(&self.schema[id], old, new)?;
            self.key.truncate(length);
        }
        let is_changed = self.exists(node, old) != self.exists(node, new)
            || rank(node, old) != rank(node, new)
            || !self.written(old).eq(self.written(new))
            || !self.annotations(old).eq(self.annotations(new));
        if is_changed {
            let record = self.exists(node, new).then(|| json(&self.record(node, new)));
            self.key.push(']');
            (self.sink)(&self.key, record.transpose()?.as_deref())?;
            self.key.pop();
        }
        Ok(())
    }

    fn steps(&self, old: &'a Branch, new: &'a Branch) -> Result<Steps<'a>> {
        let mut found = Steps::default();
        for (id, old, new) in old.pairs(new) {
            let node = &self.schema[id];
            let data = |child: Option<&'a Child>| child.map(|child| &child.data);
            let sides = [data(old), data(new)];
            if !node.config || node.holds_value() {
                continue;
            }
            if !node.is_list() {
                let sides = sides.map(|side| side.and_then(Data::as_branch));
                self.add_step(&mut found, node, None, sides)?;
                continue;
            }
            let [old, new] = sides.map(entries_or_empty);
            if !old.is_same(new) {
                for (key, old, new) in new.changes_since(old) {
                    self.add_step(&mut found, node, Some(key), [old, new])?;
                }
            }
        }
        Ok(found)
    }

    fn add_step(
        &self,
        found: &mut Steps<'a>,
        node: &Node,
        key: Option<&Key>,
        sides: [Option<&'a Branch>; 2],
    ) -> Result<()> {
        let [old, new] = sides.map(|side| side.unwrap_or(&NO_CHILDREN));
        if old.is_same(new) {
            return Ok(());
        }
        let text = match key {
            None => json(&self.name(node.id))?,
            Some(key) => {
                let keys = std::iter::zip(node.keys(), key.values());
                let keys: Leaves = keys.map(|(&id, key)| (self.name(id), key.into())).collect();
                json(&(self.name(node.id), keys))?
            }
        };
        let start = found.texts.len();
        found.texts.push_str(&text);
        found.steps.push((start..found.texts.len(), node.id, [old, new]));
        Ok(())
    }

    fn record(&self, node: &Node, branch: &Branch) -> Record {
        let leaves = self.written(branch);
        let leaves = leaves.filter_map(|(id, data)| Some((self.name(id), data.as_value()?.into())));
        let annotations = self.annotations(branch).map(|(annotation, value)| StoredAnnotation {
            leaf: annotation.leaf.map(|leaf| self.name(leaf)),
            member: annotation.member.as_ref().map(Into::into),
            name: self.schema.qualified_name(&self.schema[annotation.id]),
            value: value.into(),
        });
        Record {
            rank: rank(node, branch),
            leaves: leaves.collect(),
            annotations: annotations.collect(),
        }
    }

    fn name(&self, node: NodeId) -> String {
        self.schema.rfc7951_name(&self.schema[node])
    }

    /// Whether it has a record.
    fn exists(&self, node: &Node, branch: &Branch) -> bool {
        if node.is_structural() {
            self.written(branch).next().is_some() || self.annotations(branch).next().is_some()
        } else {
            branch.is_configured()
        }
    }

    /// Those on configuration.
    fn annotations<'b>(
        &self,
        branch: &'b Branch,
    ) -> impl Iterator<Item = (&'b Annotation, &'b Value)> {
        branch.annotations().filter(|(annotation, _)| !annotation.is_on_state_leaf(self.schema))
    }

    /// The configuration leaves that a client wrote, without the keys.
    fn written<'b>(&self, branch: &'b Branch) -> impl Iterator<Item = (NodeId, &'b Data)> {
        let is_written = |child: &&Child| {
            let node = &self.schema[child.node];
            child.author == Author::Client && node.config && node.holds_value() && !node.is_key()
        };
        branch.children().iter().filter(is_written).map(|child| (child.node, &child.data))
    }
}

fn json(value: &impl Serialize) -> std::io::Result<String> {
    Ok(serde_json::to_string(value)?)
}

fn rank(node: &Node, branch: &Branch) -> Option<u64> {
    (node.is_user_ordered() && branch.is_configured()).then(|| branch.rank())
}
