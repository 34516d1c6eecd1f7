//! Where in a tree a path with wildcards can be written.

use gnmid_schema::{KeyFilter, NodeId, Path, Schema, Selector};
use gnmid_store::{Branch, ConstraintQuery, Data, Tree};

/// Each container or entry in which `selector` ends, with the children that it ends at.
///
/// A wildcard stands for the entries that exist, and a key given in full for its entry even if
/// that is absent. What a `when`, a choice or an absent presence container rules out is skipped,
/// and so is what has not changed since `old`.
pub(super) fn writable_parents(
    tree: &Tree,
    old: Option<&Tree>,
    selector: &Selector,
) -> Vec<(Path, Vec<NodeId>)> {
    let mut found = Vec::new();
    visit(tree, old, selector, &mut Path::default(), &mut found);
    found
}

/// Whether `parent` has data in another case of a choice that `node` is in.
pub(super) fn has_other_case(schema: &Schema, parent: &Branch, node: NodeId) -> bool {
    schema[node].case.is_some()
        && parent.iter().any(|(other, _)| schema.choice_between(node, other).is_some())
}

fn visit(
    tree: &Tree,
    old: Option<&Tree>,
    selector: &Selector,
    path: &mut Path,
    found: &mut Vec<(Path, Vec<NodeId>)>,
) {
    let schema = tree.schema();
    let here = tree.branch(path);
    let before = old.and_then(|old| old.branch(path));
    if here.zip(before).is_some_and(|(here, before)| here.is_same(before)) {
        return;
    }
    let mut last = Vec::new();
    for edge in &selector.edges {
        let node = &schema[edge.node];
        let data = here.and_then(|here| here.get(edge.node));
        let is_other_case = here.is_some_and(|here| has_other_case(schema, here, node.id));
        let query = ConstraintQuery { schema, root: tree.root(), parent: path, new_entry: None };
        if data.is_none() && (is_other_case || !query.allows(node)) {
            continue;
        }
        if edge.is_last() {
            last.push(node.id);
            continue;
        }
        let keys = match (&edge.keys, data) {
            (KeyFilter::Exact(key), _) => vec![Some(key.clone())],
            (filter, Some(Data::List(entries))) => {
                let earlier = before.and_then(|before| before.get(edge.node)?.as_list());
                let keys: Vec<_> = match earlier {
                    Some(earlier) => {
                        let changes = entries.changes_since(earlier);
                        changes.filter_map(|(key, _, entry)| entry.and(Some(key))).collect()
                    }
                    None => entries.iter().map(|(key, _)| key).collect(),
                };
                let keys = keys.into_iter().filter(|key| filter.matches(key));
                keys.cloned().map(Some).collect()
            }
            (_, None) if node.is_list() || (node.config && !node.is_structural()) => Vec::new(),
            _ => vec![None],
        };
        for key in keys {
            path.push(node.id, key);
            visit(tree, old, &edge.next, path, found);
            path.pop();
        }
    }
    if !last.is_empty() {
        found.push((path.clone(), last));
    }
}
