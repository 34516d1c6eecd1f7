//! A valid configuration for any models: filled, then repaired where the validator objects.

use std::collections::HashSet;

use gnmid_schema::{NodeId, Path};
use gnmid_store::{BrokenConstraint, Tree};

use super::survey::Survey;
use super::walk::{Draft, FAILURES_BEFORE_MINIMAL, Walk};
use crate::hash::SeededHash;

/// In these rounds what was removed is made up again. Later ones only remove.
const ROUNDS_OF_FILLING: u64 = 3 * FAILURES_BEFORE_MINIMAL;

pub(super) fn configure(empty: Tree, survey: &Survey, hash: SeededHash) -> Tree {
    let schema = empty.schema().clone();
    let mut walk = Walk::new(&schema, survey, hash, Draft::Config(empty.transaction()));
    let mut round = 0;
    loop {
        if round < ROUNDS_OF_FILLING {
            walk.run(None);
        }
        round += 1;
        let Draft::Config(transaction) = &walk.draft else { return empty };
        let broken = match transaction.clone().finish_or_list_errors() {
            Ok(valid) => return valid,
            Err(broken) => broken,
        };
        let before = walk.draft.tree();
        let mut blamed = HashSet::new();
        for BrokenConstraint { path, rule } in broken {
            tracing::debug!("filling again: {}: {rule}", path.text(&schema));
            blamed.extend(remove_cause(&mut walk.draft, &before, path));
        }
        if walk.draft.tree().root() == before.root() {
            tracing::warn!("no valid configuration was found for these models");
            return empty;
        }
        for node in blamed {
            *walk.failures.entry(node).or_default() += 1;
            walk.unfinished.add(&schema, node);
        }
    }
}

/// Removes the nearest optional node at or above `path`, and returns it.
fn remove_cause(draft: &mut Draft, before: &Tree, mut path: Path) -> Option<NodeId> {
    let schema = before.schema();
    let module = schema[path.0.first()?.node].module;
    while !path.0.is_empty() {
        let node = &schema[path.node()];
        let exists = before.branch(&path).is_some() || before.value(&path).is_some();
        if exists && node.constraints.min == 0 && !node.is_key() && !is_key_source(before, &path) {
            draft.remove(&path);
            return Some(node.id);
        }
        path.pop();
    }
    // A module with no configuration at all need not meet its constraints.
    for top in schema.children(NodeId::ROOT).iter().filter(|top| top.module == module) {
        draft.remove(&path.join(top.id, None));
    }
    None
}

/// Whether a key of the entry above `path` refers to it, or to something in it.
fn is_key_source(tree: &Tree, path: &Path) -> bool {
    let schema = tree.schema();
    let list = schema.ancestry(path.node()).find(|above| above.is_list());
    list.filter(|list| list.id != path.node()).is_some_and(|list| {
        let sources = list.keys().iter().filter_map(|&key| schema[key].leaf()?.target);
        sources.flat_map(|source| schema.ancestry(source)).any(|node| node.id == path.node())
    })
}
