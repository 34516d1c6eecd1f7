//! The records that differ between two trees. Only what the trees do not share is visited.

use gnmid_schema::{Key, Node, NodeId, Schema};

use super::record::{Leaves, Record, Step};
use crate::data::{Author, Child, NO_CHILDREN, entries_or_empty};
use crate::{Branch, Data, Tree};

/// Keys, each with its new record or with none.
pub(super) type Changes = Vec<(String, Option<String>)>;

/// What turns the records of `old`, a root, into those of `new`.
pub(super) fn changes(old: &Branch, new: &Tree) -> serde_json::Result<Changes> {
    let schema = new.schema();
    let mut walk = Walk { schema, steps: Vec::new(), changes: Vec::new() };
    walk.branch(&schema[NodeId::ROOT], old, new.root())?;
    Ok(walk.changes)
}

struct Walk<'a> {
    schema: &'a Schema,
    steps: Vec<(&'a Node, Option<&'a Key>)>,
    changes: Changes,
}

impl<'a> Walk<'a> {
    fn branch(&mut self, node: &Node, old: &'a Branch, new: &'a Branch) -> serde_json::Result<()> {
        let is_changed = self.exists(node, old) != self.exists(node, new)
            || rank(node, old) != rank(node, new)
            || !self.written(old).eq(self.written(new));
        if is_changed {
            self.push_record(node, new)?;
        }
        for (id, old, new) in old.pairs(new) {
            let node = &self.schema[id];
            let data = |child: Option<&'a Child>| child.map(|child| &child.data);
            let sides = [data(old), data(new)];
            if !node.config || node.holds_value() {
                continue;
            }
            if !node.is_list() {
                self.enter(node, None, sides.map(|side| side.and_then(Data::as_branch)))?;
                continue;
            }
            let [old, new] = sides.map(entries_or_empty);
            if !old.is_same(new) {
                for (key, old, new) in new.changes_since(old) {
                    self.enter(node, Some(key), [old, new])?;
                }
            }
        }
        Ok(())
    }

    fn enter(
        &mut self,
        node: &'a Node,
        key: Option<&'a Key>,
        sides: [Option<&'a Branch>; 2],
    ) -> serde_json::Result<()> {
        let [old, new] = sides.map(|side| side.unwrap_or(&NO_CHILDREN));
        if !old.is_same(new) {
            self.steps.push((node, key));
            self.branch(node, old, new)?;
            self.steps.pop();
        }
        Ok(())
    }

    fn push_record(&mut self, node: &Node, branch: &Branch) -> serde_json::Result<()> {
        let name = |id: NodeId| self.schema.rfc7951_name(&self.schema[id]);
        let steps = self.steps.iter().map(|&(node, key)| match key {
            None => Step::Container(name(node.id)),
            Some(key) => {
                let keys = std::iter::zip(node.keys(), key.values());
                Step::Entry(name(node.id), keys.map(|(&id, key)| (name(id), key.into())).collect())
            }
        });
        let record = self.exists(node, branch).then(|| {
            let leaves = self.written(branch);
            let leaves = leaves.filter_map(|(id, data)| Some((name(id), data.as_value()?.into())));
            let leaves: Leaves = leaves.collect();
            serde_json::to_string(&Record { rank: rank(node, branch), leaves })
        });
        let key = serde_json::to_string(&steps.collect::<Vec<_>>())?;
        self.changes.push((key, record.transpose()?));
        Ok(())
    }

    /// Whether it has a record.
    fn exists(&self, node: &Node, branch: &Branch) -> bool {
        if node.is_structural() {
            self.written(branch).next().is_some()
        } else {
            branch.is_configured()
        }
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

fn rank(node: &Node, branch: &Branch) -> Option<u64> {
    (node.is_user_ordered() && branch.is_configured()).then(|| branch.rank())
}
