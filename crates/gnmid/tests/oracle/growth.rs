//! Each constrained list of the published models is grown tenfold, with the lists that it reads.
//! The steps of validation may grow fifteenfold at most.
//!
//! The data need not be valid, since validation is asked to go on past every error.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gnmid_schema::{Key, Kind, Models, Node, NodeId, Path, Schema, TypeKind, Value};
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::{Branch, Data, Entries, Transaction, Tree};

use crate::corpus::corpus;

/// How the values of a leaf differ from entry to entry.
#[derive(Clone, Copy, Debug)]
enum Spread {
    /// Each entry has its own.
    Distinct,
    /// Only one key has its own, and the other leaves have two values.
    SharedButFirstKey,
    SharedButLastKey,
}

/// For each list whose entries read beyond themselves, the lists that they read.
fn constrained_lists(schema: &Schema) -> BTreeMap<NodeId, BTreeSet<NodeId>> {
    let list_of = |node| schema.ancestry(node).find(|it| it.is_list()).map(|list| list.id);
    let mut lists = BTreeMap::<_, BTreeSet<_>>::new();
    for node in schema.nodes().iter().filter(|node| node.config) {
        for reader in &node.dependencies.readers {
            let Some(list) = list_of(reader.owner) else { continue };
            if schema.ancestry(reader.scope).all(|above| above.id != list) {
                lists.entry(list).or_default().extend(list_of(node.id));
            }
        }
        if !node.constraints.unique.is_empty() {
            lists.entry(node.id).or_default();
        }
    }
    for list in schema.unbounded_readers().iter().filter_map(|reader| list_of(reader.owner)) {
        lists.entry(list).or_default();
    }
    lists
}

/// A value of the leaf's first type, which may not meet its restrictions.
fn value(leaf: &Node, number: usize) -> Option<Value> {
    Some(match &leaf.member_types().first()?.kind {
        TypeKind::String { .. } => Value::String(format!("n{number}").into()),
        TypeKind::Integer { signed: false, .. } => Value::Uint(number as u64),
        TypeKind::Integer { signed: true, .. } => Value::Int(number as i64),
        TypeKind::Boolean => Value::Bool(number.is_multiple_of(2)),
        TypeKind::Enumeration(all) => Value::Enum(all.get(number % all.len().max(1))?.clone()),
        TypeKind::IdentityRef { identities, .. } => {
            Value::Identity(identities.get(number % identities.len().max(1))?.clone())
        }
        _ => return None,
    })
}

fn key(schema: &Schema, list: &Node, number: usize, spread: Spread) -> Option<Key> {
    let values = list.keys().iter().enumerate().map(|(position, &key)| {
        let is_distinct = match spread {
            Spread::Distinct => true,
            Spread::SharedButFirstKey => position == 0,
            Spread::SharedButLastKey => position + 1 == list.keys().len(),
        };
        value(&schema[key], if is_distinct { number } else { number % 2 })
    });
    values.collect::<Option<_>>().map(Key::new)
}

/// The leaves below `node` that have constraints or that constraints read, short of other lists.
fn content(schema: &Schema, node: &Node, number: usize) -> Branch {
    let mut branch = Branch::default();
    for child in schema.children(node.id).iter().filter(|it| it.config && !it.is_key()) {
        let is_alternative = |(other, _)| schema.choice_between(other, child.id).is_some();
        // Validation copies each key to its twin.
        let is_key_twin = node.parent.is_some_and(|list| {
            schema[list]
                .keys()
                .iter()
                .any(|&key| schema[key].leaf().unwrap().target == Some(child.id))
        });
        let matters = !child.dependencies.readers.is_empty()
            || !child.constraints.when.is_empty()
            || !child.constraints.must.is_empty()
            || child.leaf().is_some_and(|leaf| leaf.may_refer());
        let data = match child.kind {
            _ if is_key_twin || branch.iter().any(is_alternative) => None,
            Kind::Leaf(_) if matters => value(child, number).map(Data::Value),
            Kind::LeafList(_) if matters => {
                value(child, number).map(|only| Data::Value(Value::List(Arc::new(vec![only]))))
            }
            Kind::Container { .. } => {
                Some(content(schema, child, number)).filter(|it| !it.is_empty()).map(Data::Branch)
            }
            _ => None,
        };
        if let Some(data) = data {
            branch.insert(child.id, data);
        }
    }
    branch
}

/// Writes `count` entries of `list`, within the first entry of each list above it.
fn grow(
    transaction: &mut Transaction,
    schema: &Schema,
    list: &Node,
    count: usize,
    spread: Spread,
) -> Option<()> {
    let mut path = Path::default();
    for node in schema.steps_between(NodeId::ROOT, list.id) {
        let is_outer_list = node.is_list() && node.id != list.id;
        path.push(node.id, if is_outer_list { Some(key(schema, node, 0, spread)?) } else { None });
    }
    let mut entries = Entries::default();
    for number in 0..count {
        let shared = if let Spread::Distinct = spread { number } else { number % 2 };
        entries.push(key(schema, list, number, spread)?, content(schema, list, shared));
    }
    transaction.update(&path, Data::List(entries)).ok()
}

fn steps(empty: &Tree, lists: &BTreeSet<NodeId>, count: usize, spread: Spread) -> u64 {
    let schema = empty.schema();
    let mut transaction = empty.transaction();
    for &list in lists {
        grow(&mut transaction, schema, &schema[list], count, spread);
    }
    let budget = transaction.budget().clone();
    let _ = transaction.finish_or_list_errors();
    budget.spent()
}

fn assert_linear(schema: Schema, least_grown: usize) {
    let empty = Tree::new(Arc::new(schema)).transaction().finish().unwrap();
    let schema = empty.schema();
    let (mut grown, mut steep, mut steepest) = (0, Vec::new(), 0.0_f64);
    let lists = constrained_lists(schema);
    for (&list, read) in &lists {
        let together = read.iter().copied().chain([list]).collect();
        let mut spreads = vec![Spread::Distinct, Spread::SharedButFirstKey];
        if schema[list].keys().len() > 1 {
            spreads.push(Spread::SharedButLastKey);
        }
        let mut has_grown = false;
        for spread in spreads {
            // What one entry costs is left out, or a large module's first check would hide the rest.
            let least = steps(&empty, &together, 1, spread);
            let [few, many] = [1 + 10, 1 + 100]
                .map(|count| steps(&empty, &together, count, spread).saturating_sub(least));
            has_grown |= many > 5 * few;
            steepest = steepest.max(many as f64 / few.max(1) as f64);
            if many > 15 * few {
                steep.push(format!("{} {spread:?}: {few}, then {many}", schema.schema_path(list)));
            }
        }
        grown += usize::from(has_grown);
    }
    println!("{grown} of {} lists grown; the steepest by {steepest:.1}", lists.len());
    assert!(steep.is_empty(), "{}", steep.join("\n"));
    assert!(grown >= least_grown, "only {grown} lists could be grown");
}

#[gnmid_corpus::needs_corpus]
#[test]
fn openconfigs_lists_cost_in_proportion_to_their_entries() {
    assert_linear(Models::default().folder(corpus("openconfig")).load().unwrap(), 100);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn sonics_lists_cost_in_proportion_to_their_entries() {
    assert_linear(with_dialect(Models::default().folder(corpus("sonic"))).load().unwrap(), 80);
}
