//! An index from values to where they are configured, for the leaves that constraints join on.

use gnmid_schema::{Node, NodeId, Path, Schema, Value};
use imbl::OrdSet;

use crate::data::{Author, NO_CHILDREN, entries_or_empty};
use crate::{Branch, Data};

/// Rows of a leaf, its text and its path; or of a list, one `unique`'s values and an entry's path.
/// It is persistent, like the tree that it belongs to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Index(OrdSet<(NodeId, Box<str>, Path)>);

impl Index {
    /// The paths within `scope` at which `node` has the value `text`.
    pub(crate) fn holders<'a>(
        &'a self,
        node: NodeId,
        text: &'a str,
        scope: &'a Path,
    ) -> impl Iterator<Item = &'a Path> {
        let rows = self.0.range((node, text.into(), scope.clone())..);
        rows.take_while(move |row| {
            row.0 == node && *row.1 == *text && row.2.0.starts_with(&scope.0)
        })
        .map(|row| &row.2)
    }

    /// Follows the configuration from one root to the next.
    pub(crate) fn update(&mut self, schema: &Schema, old: &Branch, new: &Branch) {
        Updater { schema, index: self, path: Path::default() }.branch(old, new);
    }
}

/// An entry's values for each `unique` of its list, with the statement's position. As in libyang,
/// a missing leaf counts as its default, and without one the statement does not apply.
pub(crate) fn unique_texts<'a>(
    schema: &'a Schema,
    list: &'a Node,
    entry: &'a Branch,
) -> impl Iterator<Item = (usize, String)> {
    let value = move |&leaf: &NodeId| {
        let above = schema.steps_between(list.id, schema[leaf].parent?);
        let holder = above.iter().try_fold(entry, |at, node| at.get(node.id)?.as_branch());
        let written = holder.and_then(|holder| configured_value(holder, leaf));
        written.or(schema[leaf].leaf()?.default.as_ref())
    };
    list.constraints.unique.iter().enumerate().filter_map(move |(position, leaves)| {
        let texts = leaves.iter().map(|leaf| Some(format!("\0{}", value(leaf)?)));
        let texts: String = texts.collect::<Option<_>>()?;
        Some((position, format!("{position}{texts}")))
    })
}

pub(crate) fn configured_value(branch: &Branch, leaf: NodeId) -> Option<&Value> {
    branch.child(leaf).filter(|child| child.author == Author::Client)?.data.as_value()
}

struct Updater<'a> {
    schema: &'a Schema,
    index: &'a mut Index,
    path: Path,
}

impl Updater<'_> {
    fn branch(&mut self, old: &Branch, new: &Branch) {
        if old.is_same(new) {
            return;
        }
        let schema = self.schema;
        let indexed = old.pairs(new).filter(|(id, ..)| schema[*id].dependencies.has_indexed);
        for (id, old_child, new_child) in indexed {
            let node = &schema[id];
            let data = [old_child, new_child].map(|child| child.map(|child| &child.data));
            self.path.push(id, None);
            if node.holds_value() {
                let [old, new] = [old, new]
                    .map(|branch| configured_value(branch, id).map_or(&[][..], Value::members));
                if old != new {
                    let [old, new] = [old, new].map(|values| values.iter().map(Value::to_string));
                    self.replace(id, old, new);
                }
            } else if node.is_list() {
                let [old, new] = data.map(entries_or_empty);
                for (key, old, new) in new.changes_since(old) {
                    self.path.pop();
                    self.path.push(id, Some(key.clone()));
                    self.instance(node, [old, new]);
                }
            } else {
                self.instance(node, data.map(|data| data.and_then(Data::as_branch)));
            }
            self.path.pop();
        }
    }

    fn instance(&mut self, node: &Node, branches: [Option<&Branch>; 2]) {
        let schema = self.schema;
        let branches = branches
            .map(|branch| branch.filter(|branch| node.is_structural() || branch.is_configured()));
        let [old, new] = branches.map(|entry| {
            let texts = entry.into_iter().flat_map(|entry| unique_texts(schema, node, entry));
            texts.map(|(_, text)| text)
        });
        self.replace(node.id, old, new);
        let [old, new] = branches.map(|branch| branch.unwrap_or(&NO_CHILDREN));
        self.branch(old, new);
    }

    fn replace(
        &mut self,
        node: NodeId,
        old: impl Iterator<Item = String>,
        new: impl Iterator<Item = String>,
    ) {
        for text in old {
            self.index.0.remove(&(node, text.into(), self.path.clone()));
        }
        for text in new {
            self.index.0.insert((node, text.into(), self.path.clone()));
        }
    }
}
