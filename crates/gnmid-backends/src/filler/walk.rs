//! The walk that adds what a tree lacks.

use std::collections::{HashMap, HashSet};

use gnmid_schema::{CaseId, Key, Kind, Node, NodeId, Path, Schema, Selector, Value};
use gnmid_store::{Branch, ConstraintQuery, Data, StateSource, Transaction, Tree};

use super::values::{Draw, Values};
use crate::Dice;

/// What a `when` or a leafref reads may come later in the tree, so the walk is repeated.
const MAX_PASSES: u64 = 6;
/// How many entries a list gets. Within this many other lists it gets one, or trees would be huge.
const FEW: usize = 2;
/// The most entries that a list gets so as to have one of each kind.
const MAX_KINDS: usize = 12;
const MAX_ELEMENTS: usize = 256;
const TRIES_FOR_A_KEY: usize = 6;
/// After this many failures a node gets only what is mandatory in it, and after one more nothing.
pub(super) const FAILURES_BEFORE_BARE: u64 = 3;

/// What is being filled.
pub(super) enum Draft {
    Config(Transaction),
    State(Tree),
}

impl Draft {
    pub(super) fn tree(&self) -> Tree {
        match self {
            Self::Config(transaction) => transaction.so_far(),
            Self::State(tree) => tree.clone(),
        }
    }

    pub(super) fn remove(&mut self, path: &Path) {
        // Only a path that a client spelled can be refused.
        let _ = match self {
            Self::Config(transaction) => transaction.delete(&Selector::of_path(path)),
            Self::State(tree) => tree.delete_state(&Selector::of_path(path)),
        };
    }

    fn write(&mut self, path: &Path, content: Branch) -> bool {
        let written = match self {
            Self::Config(transaction) => transaction.update(path, Data::Branch(content)),
            Self::State(tree) => tree.update_state(path, Data::Branch(content), StateSource::Poll),
        };
        written.inspect_err(|error| tracing::debug!("not filled: {error}")).is_ok()
    }
}

pub(super) struct Walk<'a> {
    schema: &'a Schema,
    values: Values<'a>,
    dice: Dice,
    pub(super) draft: Draft,
    /// How often each node has broken a constraint.
    pub(super) failures: HashMap<NodeId, u64>,
    /// The leaves that it has written, after their parents.
    pub(super) written: Vec<(Path, Vec<NodeId>)>,
    /// The lists that have had entries, somewhere.
    begun: HashSet<NodeId>,
    path: Path,
    pass: u64,
    has_changed: bool,
}

/// What the walk brings to one container or entry.
#[derive(Clone, Copy)]
struct Visit<'v> {
    dice: Dice,
    /// The place of the innermost entry in its list.
    turn: usize,
    lists_above: usize,
    is_bare: bool,
    /// What it was before a Set. It has been filled then, so only what is new or conditional counts.
    before: Option<&'v Branch>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(schema: &'a Schema, dice: Dice, draft: Draft) -> Self {
        Self {
            schema,
            values: Values::new(schema),
            dice,
            draft,
            failures: HashMap::new(),
            written: Vec::new(),
            begun: HashSet::new(),
            path: Path::default(),
            pass: 0,
            has_changed: false,
        }
    }

    /// Fills the draft, or only what it has gained since `before`.
    pub(super) fn run(&mut self, before: Option<&Branch>) {
        for pass in 0..MAX_PASSES {
            (self.pass, self.has_changed) = (pass, false);
            self.branch(Visit { dice: self.dice, turn: 0, lists_above: 0, is_bare: false, before });
            if !self.has_changed {
                break;
            }
        }
    }

    fn is_config(&self) -> bool {
        matches!(self.draft, Draft::Config(_))
    }

    fn here(&self) -> Branch {
        self.draft.tree().branch(&self.path).cloned().unwrap_or_default()
    }

    fn probe<'p>(&'p self, tree: &'p Tree) -> ConstraintQuery<'p> {
        ConstraintQuery {
            schema: self.schema,
            root: tree.root(),
            parent: &self.path,
            new_entry: None,
        }
    }

    fn write(&mut self, content: Branch) {
        let leaves = content.iter().map(|(leaf, _)| leaf).collect();
        if self.draft.write(&self.path, content) {
            self.has_changed = true;
            self.written.push((self.path.clone(), leaves));
        }
    }

    fn branch(&mut self, visit: Visit<'_>) {
        let (schema, here) = (self.schema, self.here());
        if visit.before.is_some_and(|before| before.is_same(&here)) {
            return;
        }
        let is_config = self.is_config();
        let children = schema.children(self.path.node()).iter().filter(|node| match is_config {
            true => node.config,
            // A twin shows what is configured, and nothing else.
            false => node.has_state && (node.twin.is_none() || node.is_structural()),
        });
        let (mut leaves, mut inner) = (Branch::default(), Vec::new());
        for node in children.filter(|node| !node.is_key()) {
            let failures = self.failures.get(&node.id).copied().unwrap_or(0);
            let (is_held, is_conditional) =
                (here.get(node.id).is_some(), !node.constraints.when.is_empty());
            if is_conditional && !self.probe(&self.draft.tree()).allows(node) {
                if is_held && !is_config {
                    self.draft.remove(&self.path.join(node.id, None));
                }
                continue;
            }
            let is_needed = node.constraints.min > 0 || node.is_structural() || node.case.is_some();
            let may_add = failures <= FAILURES_BEFORE_BARE
                && (is_needed || !visit.is_bare)
                && (visit.before.is_none() || is_conditional)
                && self.is_in_chosen_case(node, &here, visit);
            let visit = Visit {
                dice: visit.dice.with_step(node, None).with(failures),
                is_bare: visit.is_bare || failures == FAILURES_BEFORE_BARE,
                ..visit
            };
            if !node.holds_value() {
                inner.extend((may_add || is_held).then_some((node, visit, may_add)));
            } else if may_add && !is_held && !(is_config && node.has_default()) {
                // A `must` may depend on the leaves before it.
                if !node.constraints.must.is_empty() && !leaves.is_empty() {
                    self.write(std::mem::take(&mut leaves));
                }
                self.value(node, visit).map(|value| leaves.insert(node.id, Data::Value(value)));
            }
        }
        drop(here);
        if !leaves.is_empty() {
            self.write(leaves);
        }
        for (node, visit, may_add) in inner {
            // State is put only into such entries and presence containers as are configured.
            let may_add = may_add && node.config == is_config;
            match node.is_list() {
                true => self.list(node, visit, may_add),
                false => self.container(node, visit, may_add),
            }
        }
    }

    /// The case that has data is the chosen one. Without any, each pass tries another.
    fn is_in_chosen_case(&self, node: &Node, here: &Branch, visit: Visit<'_>) -> bool {
        let schema = self.schema;
        schema.cases(node.id).all(|case| {
            let choice = schema[case].choice;
            let case_of = |node| schema.cases(node).find(|&case| schema[case].choice == choice);
            if let Some(chosen) = here.iter().find_map(|(held, _)| case_of(held)) {
                return chosen == case;
            }
            let siblings = schema[self.path.node()].children();
            let mut cases: Vec<CaseId> = siblings.filter_map(case_of).collect();
            cases.dedup();
            let first = self.dice.with_text(&schema[choice].name).below(cases.len());
            cases.iter().cycle().nth(first + visit.turn + self.pass as usize) == Some(&case)
        })
    }

    fn value(&mut self, node: &'a Node, visit: Visit<'_>) -> Option<Value> {
        let tree = self.draft.tree();
        let probe = ConstraintQuery {
            schema: self.schema,
            root: tree.root(),
            parent: &self.path,
            new_entry: None,
        };
        let failures =
            self.schema.ancestry(node.id).filter_map(|above| self.failures.get(&above.id));
        let skipped = failures.sum::<u64>() as usize;
        let mut invent =
            |turn| self.values.invent(probe, node, Draw { dice: visit.dice, turn: turn + skipped });
        if !matches!(node.kind, Kind::LeafList(_)) {
            return invent(visit.turn);
        }
        let mut members: Vec<_> = (0..count_for(node, FEW)).filter_map(invent).collect();
        members.sort();
        members.dedup();
        self.schema.leaf_list(node, members).ok().filter(|list| !list.members().is_empty())
    }

    fn container(&mut self, node: &Node, visit: Visit<'_>, may_add: bool) {
        let is_held = self.here().get(node.id).is_some();
        if !is_held && !may_add && !node.is_structural() {
            return;
        }
        let before = visit.before.and_then(|before| before.get(node.id)?.as_branch());
        self.path.push(node.id, None);
        if !is_held && !node.is_structural() {
            self.write(Branch::default());
        }
        self.branch(Visit { before, ..visit });
        self.path.pop();
    }

    fn list(&mut self, list: &'a Node, visit: Visit<'_>, may_add: bool) {
        let entries = |walk: &Self| walk.here().get(list.id).and_then(Data::as_list).cloned();
        if may_add && entries(self).is_none() {
            self.add_entries(list, visit);
        }
        let keys = entries(self).map(|all| all.iter().map(|(key, _)| key.clone()).collect());
        let keys: Vec<Key> = keys.unwrap_or_default();
        for (turn, key) in keys.into_iter().enumerate() {
            let before = visit.before.and_then(|before| before.get(list.id)?.as_list()?.get(&key));
            let dice = visit.dice.with_step(list, Some(&key));
            self.path.push(list.id, Some(key));
            self.branch(Visit { dice, turn, lists_above: visit.lists_above + 1, before, ..visit });
            self.path.pop();
        }
    }

    fn add_entries(&mut self, list: &'a Node, visit: Visit<'_>) {
        let usual = if visit.lists_above < FEW && !visit.is_bare { FEW } else { 1 };
        let kinds = if self.begun.contains(&list.id) { 0 } else { self.kinds_of(list) };
        let wanted = count_for(list, usual.max(kinds));
        let mut keys = Vec::new();
        for turn in 0..wanted + TRIES_FOR_A_KEY {
            let Some((key, entry)) = self.new_entry(list, Draw { dice: visit.dice, turn }) else {
                continue;
            };
            if !keys.contains(&key) {
                self.begun.insert(list.id);
                keys.push(key.clone());
                self.path.push(list.id, Some(key));
                self.write(entry);
                self.path.pop();
            }
            if keys.len() == wanted {
                break;
            }
        }
    }

    /// How many kinds of entry the `when` conditions tell apart, by a leaf such as `type`.
    fn kinds_of(&self, list: &Node) -> usize {
        let own = self.schema.children(list.id).iter().filter(|node| !node.is_list());
        let near = own.flat_map(|node| self.schema.children(node.id).iter().chain([node]));
        let is_read = |node: &&Node| node.dependencies.readers.iter().any(|it| it.is_condition);
        let kinds = near.filter(is_read).map(|leaf| self.values.count_sought(leaf));
        kinds.max().unwrap_or(0).min(MAX_KINDS)
    }

    /// An entry with its keys, and with the leaves inside it that those refer to.
    fn new_entry(&mut self, list: &'a Node, draw: Draw) -> Option<(Key, Branch)> {
        if list.is_keyless_list() {
            return Some((Key::position(draw.turn), Branch::default()));
        }
        let (schema, tree) = (self.schema, self.draft.tree());
        let (mut entry, mut values) = (Branch::default(), Vec::new());
        for key in list.keys().iter().map(|&key| &schema[key]) {
            let way = way_to_source(schema, list, key);
            let (&source, containers) = way.split_last()?;
            let mut parent = self.path.join(list.id, None);
            containers.iter().for_each(|container| parent.push(container.id, None));
            let probe = ConstraintQuery {
                schema,
                root: tree.root(),
                parent: &parent,
                new_entry: Some(&entry),
            };
            let draw = Draw { dice: draw.dice.with_step(key, None), ..draw };
            let value = self.values.invent(probe, source, draw)?;
            let own = schema.value(key, gnmid_schema::Input::Text(&value.to_string())).ok()?;
            if source.config == list.config {
                put_below(schema, &mut entry, &way, value);
            }
            entry.insert(key.id, Data::Value(own.clone()));
            values.push(own);
        }
        Some((Key::new(values), entry))
    }
}

fn count_for(node: &Node, usual: usize) -> usize {
    let most = node.constraints.max.map_or(MAX_ELEMENTS, |max| max as usize).min(MAX_ELEMENTS);
    usual.max(node.constraints.min as usize).min(most)
}

/// The nodes from an entry down to the leaf in it that `key` refers to, or else `key` itself.
fn way_to_source<'a>(schema: &'a Schema, list: &Node, key: &'a Node) -> Vec<&'a Node> {
    let target = key.leaf().and_then(|leaf| leaf.target).unwrap_or(key.id);
    let mut way: Vec<_> = schema.ancestry(target).take_while(|node| !node.is_list()).collect();
    way.reverse();
    match way.as_slice() {
        [first, ..] if first.parent == Some(list.id) && !first.is_key() => way,
        _ => vec![key],
    }
}

fn put_below(schema: &Schema, branch: &mut Branch, way: &[&Node], value: Value) {
    match way {
        [] => {}
        [leaf] => drop(branch.insert(leaf.id, Data::Value(value))),
        [container, rest @ ..] => branch.change(schema, container, |data| {
            if let Data::Branch(inner) = data {
                put_below(schema, inner, rest, value);
            }
        }),
    }
}
