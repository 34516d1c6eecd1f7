//! The walk that adds what a tree lacks.

use std::collections::{HashMap, HashSet};

use gnmid_schema::xpath::{Expr, Function, Operator};
use gnmid_schema::{CaseId, Input, Key, Kind, Node, NodeId, Path, Schema, Selector, Value};
use gnmid_store::{Branch, ConstraintQuery, Data, Entries, StateSource, Transaction, Tree};

use super::survey::Survey;
use super::unfinished::Unfinished;
use super::values::{Selection, ValueMaker};
use crate::hash::SeededHash;

/// What a `when` or a leafref reads may come later in the tree, so the walk is repeated.
const MAX_PASSES: u64 = 6;
const USUAL_ENTRIES: usize = 2;
/// Within this many other lists a list gets one entry, or trees would be huge.
const DEEP_NESTING: usize = 2;
/// Each of these numbers of nodes that a schema exceeds takes one off that.
const LARGE_SCHEMAS: [usize; DEEP_NESTING] = [50_000, 150_000];
/// The most entries that a list gets so as to have one of each kind.
const MAX_KINDS: usize = 12;
const MAX_ELEMENTS: usize = 256;
const TRIES_FOR_A_KEY: usize = 6;
/// After this many failures a node gets only what is mandatory in it, and after one more nothing.
pub(super) const FAILURES_BEFORE_MINIMAL: u64 = 3;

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
    values: ValueMaker<'a>,
    hash: SeededHash,
    pub(super) draft: Draft,
    /// How often each node has broken a constraint.
    pub(super) failures: HashMap<NodeId, u64>,
    /// Each parent that it has written counters or gauges to, with those leaves.
    pub(super) written: Vec<(Path, Vec<NodeId>)>,
    survey: &'a Survey,
    pub(super) unfinished: Unfinished,
    /// The lists that have had entries, somewhere.
    filled_lists: HashSet<NodeId>,
    path: Path,
    pass: u64,
    has_changed: bool,
}

/// The walk's state at one container or entry.
#[derive(Clone, Copy)]
struct Visit<'v> {
    hash: SeededHash,
    /// What tells the innermost entry from the others of its list.
    index: usize,
    lists_above: usize,
    /// Whether it gets only what is mandatory.
    is_minimal: bool,
    /// Whether this pass made it, so that no earlier one has been below it.
    is_new: bool,
    /// What it was before a Set. It has been filled then, so only what is new or conditional counts.
    before: Option<&'v Branch>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        schema: &'a Schema,
        survey: &'a Survey,
        hash: SeededHash,
        draft: Draft,
    ) -> Self {
        Self {
            schema,
            values: ValueMaker::new(schema, survey),
            survey,
            unfinished: Unfinished::default(),
            hash,
            draft,
            failures: HashMap::new(),
            written: Vec::new(),
            filled_lists: HashSet::new(),
            path: Path::default(),
            pass: 0,
            has_changed: false,
        }
    }

    /// Fills the draft, or only what it has gained since `before`.
    pub(super) fn run(&mut self, before: Option<&Branch>) {
        for pass in 0..MAX_PASSES {
            self.pass = pass;
            self.has_changed = false;
            self.unfinished.start_pass(self.schema);
            let hash = self.hash;
            self.branch(Visit {
                hash,
                index: 0,
                lists_above: 0,
                is_minimal: false,
                is_new: false,
                before,
            });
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

    fn write(&mut self, content: Branch) {
        let leaves = content.iter().map(|(leaf, _)| leaf);
        let moving: Vec<_> = leaves.filter(|&leaf| self.survey.moving.has(leaf)).collect();
        if self.draft.write(&self.path, content) {
            self.has_changed = true;
            if !moving.is_empty() {
                self.written.push((self.path.clone(), moving));
            }
        }
    }

    fn branch(&mut self, visit: Visit<'_>) {
        let here = self.here();
        if visit.before.is_some_and(|before| before.is_same(&here)) {
            return;
        }
        let is_config = self.is_config();
        let mut leaves = Branch::default();
        let mut inner = Vec::new();
        for node in self.schema.children(self.path.node()) {
            // A twin shows what is configured, and nothing else.
            let has_own_state = node.has_state && (node.twin.is_none() || node.is_structural());
            let is_fillable = if is_config { node.config } else { has_own_state };
            if !is_fillable || node.is_key() || !(visit.is_new || self.unfinished.has(node.id)) {
                continue;
            }
            let failures = self.failures.get(&node.id).copied().unwrap_or(0);
            let exists = here.get(node.id).is_some();
            let is_conditional = !node.constraints.when.is_empty();
            // A condition can turn false too. Validation finds that in configuration.
            if is_conditional && !(exists && is_config) {
                self.unfinished.add(self.schema, node.id);
            }
            if is_conditional && !query_at(&self.draft.tree(), &self.path).allows(node) {
                if exists && !is_config {
                    self.draft.remove(&self.path.join(node.id, None));
                }
                continue;
            }
            let is_needed = node.constraints.min > 0 || node.is_structural() || node.case.is_some();
            let may_add = failures <= FAILURES_BEFORE_MINIMAL
                && (is_needed || !visit.is_minimal)
                && (visit.before.is_none() || is_conditional)
                && self.is_in_chosen_case(node, &here, visit);
            if node.case.is_some() && !exists {
                self.unfinished.add(self.schema, node.id);
            }
            let visit = Visit {
                hash: visit.hash.with_step(node, None).with(failures),
                is_minimal: visit.is_minimal || failures == FAILURES_BEFORE_MINIMAL,
                is_new: visit.is_new || !exists,
                ..visit
            };
            if !node.holds_value() {
                if may_add || exists {
                    inner.push((node, visit, may_add));
                }
            } else if may_add && !exists && !(is_config && node.has_default()) {
                // A `must` may depend on the leaves before it.
                if !node.constraints.must.is_empty() && !leaves.is_empty() {
                    self.write(std::mem::take(&mut leaves));
                }
                if let Some(value) = self.value(node, visit) {
                    leaves.insert(node.id, Data::Value(value));
                } else if reads_other_data(node) {
                    self.unfinished.add(self.schema, node.id);
                }
            }
        }
        drop(here);
        if !leaves.is_empty() {
            self.write(leaves);
        }
        for (node, visit, may_add) in inner {
            // State is put only into such entries and presence containers as are configured.
            let may_add = may_add && node.config == is_config && !self.is_excluded(node);
            if node.is_list() {
                self.list(node, visit, may_add);
            } else {
                self.container(node, visit, may_add);
            }
        }
    }

    /// Whether a `must` of the form `not(…)` rules out a presence container. Where
    /// several exclude each other, validation would blame them all, and none would be left.
    fn is_excluded(&self, node: &Node) -> bool {
        let musts = node.constraints.must.iter().map(|must| &must.condition);
        let mut exclusions = musts.filter(|must| is_exclusion(&must.expr));
        node.config
            && !node.is_list()
            && exclusions.any(|must| !query_at(&self.draft.tree(), &self.path).holds(node, must))
    }

    /// The case that has data is the chosen one. Without any, each pass tries another.
    fn is_in_chosen_case(&self, node: &Node, here: &Branch, visit: Visit<'_>) -> bool {
        let schema = self.schema;
        schema.cases(node.id).all(|case| {
            let choice = schema[case].choice;
            let case_of = |node| schema.cases(node).find(|&case| schema[case].choice == choice);
            if let Some(chosen) = here.iter().find_map(|(child, _)| case_of(child)) {
                return chosen == case;
            }
            let siblings = schema[self.path.node()].children();
            let mut cases: Vec<CaseId> = siblings.filter_map(case_of).collect();
            cases.dedup();
            let first = self.hash.with_text(&schema[choice].name).below(cases.len());
            cases.iter().cycle().nth(first + visit.index + self.pass as usize) == Some(&case)
        })
    }

    fn value(&mut self, node: &'a Node, visit: Visit<'_>) -> Option<Value> {
        let tree = self.draft.tree();
        let query = query_at(&tree, &self.path);
        let failures =
            self.schema.ancestry(node.id).filter_map(|above| self.failures.get(&above.id));
        let skipped = failures.sum::<u64>() as usize;
        let mut make = |index| {
            self.values.make(query, node, Selection { hash: visit.hash, index: index + skipped })
        };
        if !matches!(node.kind, Kind::LeafList(_)) {
            return make(visit.index);
        }
        let mut members: Vec<_> = (0..count_for(node, USUAL_ENTRIES)).filter_map(make).collect();
        members.sort();
        members.dedup();
        self.schema.leaf_list(node, members).ok().filter(|list| !list.members().is_empty())
    }

    fn container(&mut self, node: &Node, visit: Visit<'_>, may_add: bool) {
        let exists = self.here().get(node.id).is_some();
        if !exists && !may_add && !node.is_structural() {
            return;
        }
        let before = visit.before.and_then(|before| before.get(node.id)?.as_branch());
        self.path.push(node.id, None);
        if !exists && !node.is_structural() {
            self.write(Branch::default());
        }
        self.branch(Visit { before, ..visit });
        self.path.pop();
    }

    fn list(&mut self, list: &'a Node, visit: Visit<'_>, may_add: bool) {
        if may_add && self.here().get(list.id).is_none() {
            self.add_entries(list, visit);
        }
        let earlier = visit.before.and_then(|before| before.get(list.id)?.as_list());
        let keys = match self.here().get(list.id) {
            Some(Data::List(entries)) => entries_to_visit(entries, earlier),
            _ if may_add => return self.unfinished.add(self.schema, list.id),
            _ => return,
        };
        let lists_above = visit.lists_above + 1;
        for (index, key) in keys {
            let before = earlier.and_then(|earlier| earlier.get(&key));
            let hash = visit.hash.with_step(list, Some(&key));
            self.path.push(list.id, Some(key));
            self.branch(Visit { hash, index, lists_above, before, ..visit });
            self.path.pop();
        }
    }

    fn add_entries(&mut self, list: &'a Node, visit: Visit<'_>) {
        let sizes_exceeded = LARGE_SCHEMAS.iter().filter(|&&size| self.schema.nodes().len() > size);
        let deep_nesting = DEEP_NESTING - sizes_exceeded.count();
        let usual =
            if visit.lists_above < deep_nesting && !visit.is_minimal { USUAL_ENTRIES } else { 1 };
        let kinds = if self.filled_lists.contains(&list.id) { 0 } else { self.kinds_of(list) };
        let referred = list.keys().iter().map(|&key| self.survey.referred.at(key).len());
        let wanted = count_for(list, usual.max(kinds).max(referred.max().unwrap_or(0)));
        let mut keys = Vec::new();
        for index in 0..wanted + TRIES_FOR_A_KEY {
            let entry = self.new_entry(list, Selection { hash: visit.hash, index });
            if let Some((key, entry)) = entry.filter(|(key, _)| !keys.contains(key)) {
                self.filled_lists.insert(list.id);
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
    fn new_entry(&mut self, list: &'a Node, which: Selection) -> Option<(Key, Branch)> {
        if list.is_keyless_list() {
            return Some((Key::position(which.index), Branch::default()));
        }
        let schema = self.schema;
        let tree = self.draft.tree();
        let mut entry = Branch::default();
        let mut values = Vec::new();
        for key in list.keys().iter().map(|&key| &schema[key]) {
            let nodes = nodes_to_source(schema, list, key);
            let (&source, containers) = nodes.split_last()?;
            let mut parent = self.path.join(list.id, None);
            for container in containers {
                parent.push(container.id, None);
            }
            let query = ConstraintQuery { new_entry: Some(&entry), ..query_at(&tree, &parent) };
            let which = Selection { hash: which.hash.with_step(key, None), ..which };
            let value = self.values.make(query, source, which)?;
            let own = schema.value(key, Input::Text(&value.to_string())).ok()?;
            if source.config == list.config {
                put_below(schema, &mut entry, &nodes, value);
            }
            entry.insert(key.id, Data::Value(own.clone()));
            values.push(own);
        }
        Some((Key::new(values), entry))
    }
}

/// The entries that differ from `earlier`, each with a number by which its values differ from
/// the others'. That is its position only in a new list, since finding one takes a scan.
fn entries_to_visit(entries: &Entries, earlier: Option<&Entries>) -> Vec<(usize, Key)> {
    let Some(earlier) = earlier else {
        return entries.iter().map(|(key, _)| key.clone()).enumerate().collect();
    };
    let mut found = Vec::new();
    let mut next_index = earlier.len();
    for (key, before, after) in entries.changes_since(earlier) {
        match (before, after) {
            (_, None) => {}
            (Some(entry), _) => found.push((entry.rank().saturating_sub(1) as usize, key.clone())),
            (None, _) => {
                found.push((next_index, key.clone()));
                next_index += 1;
            }
        }
    }
    found
}

fn query_at<'a>(tree: &'a Tree, parent: &'a Path) -> ConstraintQuery<'a> {
    ConstraintQuery { schema: tree.schema(), root: tree.root(), parent, new_entry: None }
}

fn reads_other_data(node: &Node) -> bool {
    !node.constraints.must.is_empty() || node.leaf().is_some_and(|leaf| !leaf.references.is_empty())
}

fn is_exclusion(expr: &Expr) -> bool {
    match expr {
        Expr::Call(Function::Not, _) => true,
        Expr::Binary(Operator::And, both) => is_exclusion(&both.0) && is_exclusion(&both.1),
        _ => false,
    }
}

fn count_for(node: &Node, usual: usize) -> usize {
    let most = node.constraints.max.map_or(MAX_ELEMENTS, |max| max as usize).min(MAX_ELEMENTS);
    usual.max(node.constraints.min as usize).min(most)
}

/// The nodes from an entry down to the leaf in it that `key` refers to, or else `key` itself.
fn nodes_to_source<'a>(schema: &'a Schema, list: &Node, key: &'a Node) -> Vec<&'a Node> {
    let target = key.leaf().and_then(|leaf| leaf.target).unwrap_or(key.id);
    let mut nodes: Vec<_> = schema.ancestry(target).take_while(|node| !node.is_list()).collect();
    nodes.reverse();
    match nodes.as_slice() {
        [first, ..] if first.parent == Some(list.id) && !first.is_key() => nodes,
        _ => vec![key],
    }
}

fn put_below(schema: &Schema, branch: &mut Branch, nodes: &[&Node], value: Value) {
    match nodes {
        [] => {}
        [leaf] => {
            branch.insert(leaf.id, Data::Value(value));
        }
        [container, rest @ ..] => branch.change(schema, container, |data| {
            if let Data::Branch(inner) = data {
                put_below(schema, inner, rest, value);
            }
        }),
    }
}
