//! Where in a tree a path with wildcards can be written.

use gnmid_schema::{Edge, KeyFilter, Path, Selector};
use gnmid_store::{ConstraintQuery, Data, Tree};

/// Each container or entry in which `selector` ends, with its last edges there.
///
/// A wildcard stands for the entries that exist, and a key given in full for its entry in any
/// case. What a `when`, a choice or an absent presence container rules out is passed over.
pub fn places<'s>(tree: &Tree, selector: &'s Selector) -> Vec<(Path, Vec<&'s Edge>)> {
    let mut found = Vec::new();
    visit(tree, selector, &mut Path::default(), &mut found);
    found
}

fn visit<'s>(
    tree: &Tree,
    selector: &'s Selector,
    path: &mut Path,
    found: &mut Vec<(Path, Vec<&'s Edge>)>,
) {
    let (schema, here) = (&**tree.schema(), tree.branch(path));
    let mut last = Vec::new();
    for edge in &selector.edges {
        let (node, held) = (&schema[edge.node], here.and_then(|here| here.get(edge.node)));
        let mut siblings = here.iter().flat_map(|here| here.iter());
        let is_ousted = node.case.is_some()
            && siblings.any(|(other, _)| schema.choice_between(node.id, other).is_some());
        let probe = ConstraintQuery { schema, root: tree.root(), parent: path, new_entry: None };
        if held.is_none() && (is_ousted || !probe.allows(node)) {
            continue;
        }
        if edge.is_last() {
            last.push(edge);
            continue;
        }
        let keys = match (&edge.keys, held) {
            (KeyFilter::Exact(key), _) => vec![Some(key.clone())],
            (filter, Some(Data::List(entries))) => {
                let keys = entries.iter().map(|(key, _)| key).filter(|key| filter.matches(key));
                keys.cloned().map(Some).collect()
            }
            (_, None) if node.is_list() || (node.config && !node.is_structural()) => Vec::new(),
            _ => vec![None],
        };
        for key in keys {
            path.push(node.id, key);
            visit(tree, &edge.next, path, found);
            path.pop();
        }
    }
    if !last.is_empty() {
        found.push((path.clone(), last));
    }
}
