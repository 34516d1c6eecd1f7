//! libyang's full pass: the oracle that tests and benchmarks hold incremental validation against.

use gnmid_schema::{Implicit, Key, LibyangTree, Node, NodeId, Schema, Violation};

use crate::data::{Author, Child, branch_or_empty};
use crate::normalize::is_explicit;
use crate::{Branch, Data};

/// Checks the configuration in `root`, and makes its defaults those that are in use.
pub(crate) fn validate_with_libyang(schema: &Schema, root: &mut Branch) -> Result<(), Violation> {
    let mut copy = LibyangTree::new(schema)?;
    copy_explicit(schema, root, &mut copy)?;
    if let Some(changed) = with_defaults(schema, root, &mut copy.validate()?) {
        *root = changed;
    }
    Ok(())
}

fn copy_explicit(
    schema: &Schema,
    branch: &Branch,
    copy: &mut LibyangTree<'_>,
) -> Result<(), Violation> {
    for child in branch.children().iter().filter(|child| is_explicit(schema, child)) {
        let node = &schema[child.node];
        let mut copy_branch = |key: Option<&Key>, inner: &Branch| {
            copy.open(node.id, key)?;
            copy_explicit(schema, inner, copy)?;
            copy.close();
            Ok(())
        };
        match &child.data {
            Data::Value(_) if node.is_key() => {}
            Data::Value(value) => copy.leaf(node.id, value)?,
            Data::Branch(inner) => copy_branch(None, inner)?,
            Data::List(entries) => entries
                .in_order(node)
                .filter(|(_, entry)| entry.is_configured())
                .try_for_each(|(key, entry)| copy_branch(Some(key), entry))?,
        }
    }
    Ok(())
}

/// `branch` with exactly the `wanted` defaults, or `None` if it has those already.
fn with_defaults(schema: &Schema, branch: &Branch, wanted: &mut [Implicit]) -> Option<Branch> {
    wanted.sort_unstable_by(|a, b| a.step.cmp(&b.step));
    let existing = branch.iter().map(|(node, _)| node).filter(|&node| schema[node].config);
    let mut nodes: Vec<NodeId> =
        existing.chain(wanted.iter().map(|implicit| implicit.step.node)).collect();
    nodes.sort_unstable();
    nodes.dedup();

    let mut result = branch.clone();
    for node in nodes.into_iter().map(|node| &schema[node]) {
        let existing = branch.child(node.id);
        match existing.map(|existing| &existing.data) {
            _ if node.holds_value() => {
                match (existing, below(wanted, node, None).and(node.default_value())) {
                    (Some(existing), None) if existing.author == Author::Model => {
                        result.remove(node.id)
                    }
                    (None, Some(default)) => {
                        let data = Data::Value(default.clone());
                        result.put(Child::new(node.id, Author::Model, data));
                    }
                    _ => {}
                }
            }
            Some(Data::List(entries)) => {
                let mut changed = entries.clone();
                for (key, entry) in entries.iter() {
                    let wanted = below(wanted, node, Some(key)).unwrap_or_default();
                    if let Some(entry) = with_defaults(schema, entry, wanted) {
                        changed.put(key.clone(), entry);
                    }
                }
                if !changed.is_same(entries) {
                    result.insert(node.id, Data::List(changed));
                }
            }
            existing => {
                let wanted = below(wanted, node, None).unwrap_or_default();
                if let Some(inner) = with_defaults(schema, branch_or_empty(existing), wanted) {
                    result.change(schema, node, |data| *data = Data::Branch(inner));
                }
            }
        }
    }
    (!result.is_same(branch)).then_some(result)
}

fn below<'a>(
    sorted: &'a mut [Implicit],
    node: &Node,
    key: Option<&Key>,
) -> Option<&'a mut [Implicit]> {
    let index = sorted.binary_search_by(|implicit| {
        (implicit.step.node, implicit.step.key.as_ref()).cmp(&(node.id, key))
    });
    Some(&mut sorted[index.ok()?].children)
}
