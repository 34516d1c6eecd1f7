//! The values that a made-up leafref can choose from.

use gnmid_schema::xpath::{Axis, Expr, Start};
use gnmid_schema::{Node, NodeId, Path, Reference, Step, Value};
use gnmid_store::{Branch, ConstraintQuery, Data};

/// State chooses among so many, so that filling one entry does not read all of a long list.
const MOST_TARGETS: usize = 256;

/// Values that `reference` of `leaf` could point at, in the place of `query`.
pub(super) fn targets(
    query: ConstraintQuery<'_>,
    leaf: &Node,
    reference: &Reference,
) -> Vec<Value> {
    // Configuration has no defaults yet, and a new entry is not in the tree.
    let is_new = |step: &Step| step.key.is_none() && query.schema[step.node].is_list();
    let is_in_tree = |scope: &Path| !leaf.config && !scope.0.iter().any(is_new);
    let Some(scope) = plain_scope(query.parent, reference).filter(is_in_tree) else {
        return query.referable(leaf, reference);
    };
    let above_target = query.schema.ancestry(reference.target).map(|node| node.id);
    let mut way: Vec<_> = above_target.take_while(|&node| node != scope.node()).collect();
    way.reverse();
    let top = scope.0.iter().try_fold(query.root, |branch, step| match &step.key {
        Some(key) => branch.get(step.node)?.as_list()?.get(key),
        None => branch.get(step.node)?.as_branch(),
    });
    let mut found = Vec::new();
    if let Some(top) = top {
        collect(top, &way, &mut found);
    }
    found
}

/// The place from which a path without predicates only goes down.
fn plain_scope(parent: &Path, reference: &Reference) -> Option<Path> {
    let Expr::Path(start, steps) = &*reference.path.expr else { return None };
    if steps.iter().any(|step| !step.predicates.is_empty()) {
        return None;
    }
    let ups = steps.iter().take_while(|step| step.axis == Axis::Parent).count();
    let depth = match start {
        Start::Root => 0,
        // The first step up leads from the leaf to its parent.
        Start::Context => parent.0.len().checked_sub(ups.checked_sub(1)?)?,
        Start::Nodes(..) => return None,
    };
    Some(Path(parent.0[..depth].to_vec()))
}

fn collect(branch: &Branch, way: &[NodeId], found: &mut Vec<Value>) {
    let Some((&node, rest)) = way.split_first() else { return };
    match branch.get(node) {
        Some(Data::Value(value)) => {
            found.extend(value.members().iter().take(MOST_TARGETS).cloned())
        }
        Some(Data::Branch(inner)) => collect(inner, rest, found),
        Some(Data::List(entries)) => {
            for (_, entry) in entries.iter() {
                if found.len() >= MOST_TARGETS {
                    break;
                }
                collect(entry, rest, found);
            }
        }
        None => {}
    }
}
