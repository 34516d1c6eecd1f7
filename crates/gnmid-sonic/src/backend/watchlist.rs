//! Whether a change can make a row valid that is set aside, so that most Sets need not try them.

use std::collections::HashSet;

use gnmid_schema::{Node, NodeId, Path, Reader};
use gnmid_store::{Item, Tree, View};

/// The top-level containers that have such a row, or a constraint that one would break.
#[derive(Default)]
pub(super) struct Watchlist(HashSet<NodeId>);

impl Watchlist {
    pub(super) fn add(&mut self, path: &Path) {
        self.0.extend(path.0.first().map(|top| top.node));
    }

    /// Whether the change is in one of them, or in what one of their constraints reads.
    pub(super) fn is_touched(&self, old: &Tree, new: &Tree) -> bool {
        let schema = new.schema();
        let is_watched = |node| schema.ancestry(node).any(|above| self.0.contains(&above.id));
        let reads = |readers: &[Reader]| readers.iter().any(|reader| is_watched(reader.owner));
        let matters = |node: &Node| is_watched(node.id) || reads(&node.dependencies.readers);
        !self.0.is_empty()
            && (reads(schema.unbounded_readers()) || any_change(new.changes_since(old), &matters))
    }
}

fn any_change(view: View<'_>, matters: &dyn Fn(&Node) -> bool) -> bool {
    view.children().any(|(node, item)| match item {
        // A key shows just when its entry is new.
        Item::Value(_) | Item::RemovedValue => {
            matters(node) || (node.is_key() && matters(view.node()))
        }
        Item::List(list) => list.entries().any(|(_, entry)| match entry {
            Item::Branch(inner) => any_change(inner, matters),
            _ => true,
        }),
        Item::Branch(inner) => any_change(inner, matters) || (matters(node) && inner.has_content()),
        // Like a removed entry, it is rare enough to count without a look at what it held.
        Item::RemovedBranch(_) => true,
    })
}
