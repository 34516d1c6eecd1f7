//! Removing the configuration, or the state, at the places that a selector names.

use gnmid_schema::{Edge, Key, KeyFilter, Node, Selector};

use crate::merge::Editor;
use crate::{Branch, Data, Entries};

impl Editor<'_> {
    pub(crate) fn clear(self, branch: &mut Branch, selector: &Selector) {
        for edge in &selector.edges {
            let node = &self.schema[edge.node];
            if branch.get(node.id).is_none() || !self.reaches(node) {
                continue;
            }
            if edge.is_last() && edge.keys == KeyFilter::All {
                self.clear_child(branch, node);
                continue;
            }
            branch.change(self.schema, node, |data| match data {
                Data::Branch(inner) => self.clear(inner, &edge.next),
                Data::List(entries) => self.clear_entries(entries, node, edge),
                Data::Value(_) => {}
            });
        }
    }

    fn clear_entries(self, entries: &mut Entries, list: &Node, edge: &Edge) {
        let keys: Vec<Key> = match &edge.keys {
            KeyFilter::Exact(key) => entries.get(key).map(|_| key.clone()).into_iter().collect(),
            filter => {
                let keys = entries.iter().map(|(key, _)| key);
                keys.filter(|key| filter.matches(key)).cloned().collect()
            }
        };
        for key in &keys {
            if !edge.is_last() {
                entries.change(self.schema, list, key, |entry| self.clear(entry, &edge.next));
            } else if self.owns_all_of(list) {
                entries.remove(key);
            } else {
                entries.change(self.schema, list, key, |entry| self.clear_children(entry));
            }
        }
    }

    fn clear_child(self, parent: &mut Branch, node: &Node) {
        if self.owns_all_of(node) {
            return parent.remove(node.id);
        }
        parent.change(self.schema, node, |data| match data {
            Data::Branch(branch) => self.clear_children(branch),
            Data::List(entries) => {
                for (key, _) in entries.clone().iter() {
                    entries.change(self.schema, node, key, |entry| self.clear_children(entry));
                }
            }
            Data::Value(_) => {}
        });
    }

    fn clear_children(self, branch: &mut Branch) {
        if self.is_config() {
            branch.content_mut().configured = false;
        }
        let existing: Vec<_> = branch.iter().map(|(node, _)| &self.schema[node]).collect();
        for node in existing.into_iter().filter(|node| self.reaches(node)) {
            self.clear_child(branch, node);
        }
    }

    /// Whether there may be something to remove at or below `node`.
    fn reaches(self, node: &Node) -> bool {
        !node.is_key() && if self.is_config() { node.config } else { node.has_state }
    }

    fn owns_all_of(self, node: &Node) -> bool {
        if self.is_config() { !node.has_state } else { !node.config }
    }
}
