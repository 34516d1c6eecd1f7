//! An index from values to where they are configured, for the leaves that constraints search by.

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

    /// Follows the configuration from one root, with its defaults, to the next.
    pub(crate) fn update(&mut self, schema: &Schema, old: &Branch, new: &Branch) {
        self.update_values(schema, old, new);
        self.update_unique(schema, old, new);
    }

    /// The same for the rows of leaves alone, for which `new` needs no defaults.
    pub(crate) fn update_values(&mut self, schema: &Schema, old: &Branch, new: &Branch) {
        let is_wanted = |node: &Node| node.dependencies.has_indexed;
        each_change(
            schema,
            is_wanted,
            [old, new],
            &mut Path::default(),
            &mut |path, [old, new]| {
                for (leaf, ..) in old.pairs(new).filter(|(id, ..)| schema[*id].dependencies.indexed)
                {
                    let [old, new] = [old, new].map(|branch| {
                        configured_value(branch, leaf).map_or(&[][..], Value::members)
                    });
                    if old != new {
                        let [old, new] =
                            [old, new].map(|it| it.iter().map(Value::to_string).collect());
                        self.replace(leaf, &path.join(leaf, None), old, new);
                    }
                }
            },
        );
    }

    /// The same for the rows of `unique` alone. Returns the entries that have new ones.
    pub(crate) fn update_unique(
        &mut self,
        schema: &Schema,
        old: &Branch,
        new: &Branch,
    ) -> Vec<Path> {
        let mut changed = Vec::new();
        let is_wanted = |node: &Node| node.dependencies.has_unique;
        each_change(schema, is_wanted, [old, new], &mut Path::default(), &mut |path, sides| {
            let list = &schema[path.node()];
            let [old, new]: [Vec<_>; 2] = sides
                .map(|entry| unique_texts(schema, list, entry).map(|(_, text)| text).collect());
            if old != new {
                changed.push(path.clone());
                self.replace(list.id, path, old, new);
            }
        });
        changed
    }

    fn replace(&mut self, node: NodeId, path: &Path, old: Vec<String>, new: Vec<String>) {
        for text in old {
            self.0.remove(&(node, text.into(), path.clone()));
        }
        for text in new {
            self.0.insert((node, text.into(), path.clone()));
        }
    }
}

/// An entry's values for each `unique` of its list, with the statement's position. `entry` has
/// the defaults that are in use. A statement does not apply if one of its leaves has no value.
pub(crate) fn unique_texts<'a>(
    schema: &'a Schema,
    list: &'a Node,
    entry: &'a Branch,
) -> impl Iterator<Item = (usize, String)> {
    let value = move |&leaf: &NodeId| {
        let above = schema.steps_between(list.id, schema[leaf].parent?);
        let holder = above.iter().try_fold(entry, |at, node| at.get(node.id)?.as_branch())?;
        holder.get(leaf).filter(|_| schema[leaf].config)?.as_value()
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

/// Shows `visit` the two `sides` of the place at `path` if they differ, and then those of each
/// wanted container and entry below it. A side that is not configured is empty.
fn each_change(
    schema: &Schema,
    is_wanted: fn(&Node) -> bool,
    sides: [&Branch; 2],
    path: &mut Path,
    visit: &mut dyn FnMut(&Path, [&Branch; 2]),
) {
    let [old, new] = sides;
    if old.is_same(new) {
        return;
    }
    visit(path, sides);
    for (id, old, new) in old.pairs(new) {
        let node = &schema[id];
        if node.holds_value() || !is_wanted(node) {
            continue;
        }
        let mut enter = |key, sides: [Option<&Branch>; 2]| {
            let is_configured = |side: &&Branch| node.is_structural() || side.is_configured();
            let sides = sides.map(|side| side.filter(is_configured).unwrap_or(&NO_CHILDREN));
            path.push(id, key);
            each_change(schema, is_wanted, sides, path, visit);
            path.pop();
        };
        let data = [old, new].map(|child| child.map(|child| &child.data));
        if node.is_list() {
            let [old, new] = data.map(entries_or_empty);
            for (key, old, new) in new.changes_since(old) {
                enter(Some(key.clone()), [old, new]);
            }
        } else {
            enter(None, data.map(|data| data.and_then(Data::as_branch)));
        }
    }
}
