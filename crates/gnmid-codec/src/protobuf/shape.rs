//! Which nodes are the fields of a message, after exclusions and compression.

use gnmid_schema::{Kind, Node, NodeId};

use super::build::Builder;

impl<'a> Builder<'a> {
    /// The nodes in the message of a container, an entry or the root, in ygot's order.
    pub(super) fn field_nodes(&self, parent: &'a Node) -> Vec<&'a Node> {
        let keys = self.key_nodes(parent);
        let mut fields = self.included_children(parent);
        // ygot refuses a list whose keys have no leaf to stand for them. Here it loses nothing.
        let drops_leafrefs = self.options.compress_paths
            && parent.is_list()
            && keys.iter().all(|(_, alias)| alias.is_some());
        fields.retain(|node| {
            let is_own_leafref = node.parent == Some(parent.id)
                && node.leaf().is_some_and(|leaf| leaf.target.is_some());
            let is_key = node.is_key() || keys.iter().any(|(key, _)| key.id == node.id);
            !(is_key || drops_leafrefs && is_own_leafref)
        });
        // Of namesakes, the one that keeps the bare name comes first.
        let needs_prefix = |node: &Node| self.schema.ancestry(node.id).any(|up| up.needs_prefix);
        fields.sort_by_cached_key(|node| (&node.name, needs_prefix(node)));
        fields
    }

    /// A list's keys by name: each key leaf, or else the leaf lifted in its place, and then its id.
    pub(super) fn key_nodes(&self, list: &'a Node) -> Vec<(&'a Node, Option<NodeId>)> {
        let lifted = |key: &Node| {
            key.leaf()?.target.filter(|_| self.options.compress_paths)?;
            self.included_children(list).into_iter().find(|node| {
                node.name == key.name && node.id != key.id && matches!(node.kind, Kind::Leaf(_))
            })
        };
        let keys = list.keys().iter().map(|&key| &self.schema[key]);
        let mut keys: Vec<_> =
            keys.map(|key| lifted(key).map_or((key, None), |leaf| (leaf, Some(key.id)))).collect();
        keys.sort_by_key(|(key, _)| &key.name);
        keys
    }

    /// The children that are not excluded, with those that compression lifts to them.
    fn included_children(&self, parent: &Node) -> Vec<&'a Node> {
        let (mut members, mut config, mut state) = (Vec::new(), Vec::new(), Vec::new());
        for child in self.schema.children(parent.id).iter().filter(|child| self.includes(child)) {
            if !self.options.compress_paths || !matches!(child.kind, Kind::Container { .. }) {
                members.push(child);
                continue;
            }
            match (child.name.as_str(), self.schema.children(child.id)) {
                ("config", _) => config.extend(self.included_children(child)),
                ("state", _) => state.extend(self.included_children(child)),
                (_, [only]) if only.is_list() && only.case.is_none() => {
                    members.extend(self.included_children(child))
                }
                _ => members.push(child),
            }
        }
        let (preferred, mut others) =
            if self.options.prefer_state { (state, config) } else { (config, state) };
        others.retain(|other| {
            !preferred.iter().any(|node| node.name == other.name && node.module == other.module)
        });
        [members, preferred, others].concat()
    }

    fn includes(&self, node: &Node) -> bool {
        let mut excluded = self.options.excluded_modules.iter();
        let is_of_excluded_module = node.parent == Some(NodeId::ROOT)
            && excluded.any(|name| self.schema[node.module].name == *name);
        !is_of_excluded_module && (node.config || !self.options.exclude_state)
    }
}
