//! Removing the configuration, or the state, at the places that a selector names.

use std::collections::HashSet;

use gnmid_schema::{Edge, Key, KeyFilter, Node, NodeId, Selector};

use crate::merge::Editor;
use crate::{Branch, Data, Entries};

impl Editor<'_> {
    /// Clears what `selector` selects from the root. Returns how many places it visited.
    pub(crate) fn delete(self, root: &mut Branch, selector: &Selector) -> usize {
        let is_root_path = selector.edges.iter().all(|it| it.spelling.is_none() && it.is_last());
        if is_root_path && self.is_config() && root.has_annotations() {
            self.clear_root_annotations(root, selector);
        }
        self.clear(root, selector)
    }

    /// All origins share the root, so its annotation goes with the origin of its own module.
    fn clear_root_annotations(self, root: &mut Branch, cleared: &Selector) {
        let schema = self.schema;
        let cleared: HashSet<_> = cleared.edges.iter().map(|edge| edge.node).collect();
        let origin_of = |node: &Node| schema[node.module].origin();
        root.retain_annotations(|annotation| {
            let origin = origin_of(&schema[annotation.id]);
            let tops = schema.children(NodeId::ROOT).iter();
            let mut of_origin = tops.filter(|top| origin_of(top) == origin);
            annotation.leaf.is_some() || of_origin.any(|top| !cleared.contains(&top.id))
        });
    }

    /// Returns how many places it visited.
    pub(crate) fn clear(self, branch: &mut Branch, selector: &Selector) -> usize {
        let mut visited = selector.edges.len();
        for edge in &selector.edges {
            let node = &self.schema[edge.node];
            if branch.get(node.id).is_none() || !self.reaches(node) {
                continue;
            }
            if edge.is_last() && edge.keys == KeyFilter::All {
                self.clear_child(branch, node);
                continue;
            }
            visited += branch.change(self.schema, node, |data| match data {
                Data::Branch(inner) => self.clear(inner, &edge.next),
                Data::List(entries) => self.clear_entries(entries, node, edge),
                Data::Value(_) => 0,
            });
        }
        visited
    }

    fn clear_entries(self, entries: &mut Entries, list: &Node, edge: &Edge) -> usize {
        let mut visited = 0;
        let keys: Vec<Key> = match &edge.keys {
            KeyFilter::Exact(key) => entries.get(key).map(|_| key.clone()).into_iter().collect(),
            filter => {
                visited = entries.len();
                let keys = entries.iter().map(|(key, _)| key);
                keys.filter(|key| filter.matches(key)).cloned().collect()
            }
        };
        for key in &keys {
            if !edge.is_last() {
                visited +=
                    entries.change(self.schema, list, key, |entry| self.clear(entry, &edge.next));
            } else if self.owns_all_of(list) {
                entries.remove(key);
            } else {
                entries.change(self.schema, list, key, |entry| self.clear_children(entry));
            }
        }
        visited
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
            branch.retain_annotations(|annotation| annotation.is_on_state_leaf(self.schema));
        }
        let existing: Vec<_> = branch.iter().map(|(node, _)| &self.schema[node]).collect();
        // From the end, where removing a child moves no others.
        for node in existing.into_iter().rev().filter(|node| self.reaches(node)) {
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
