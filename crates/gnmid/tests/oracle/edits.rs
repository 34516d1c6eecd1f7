//! Random edits for any schema, close enough to the existing data that many are valid.

use std::collections::HashMap;

use gnmid_schema::{Input, Key, Kind, Node, NodeId, Path, Schema, Selector, TypeKind, Value};
use gnmid_store::{Branch, Data, EditError, Entries, Transaction, Tree};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

const TEXTS: [&str; 17] = [
    "a",
    "b",
    "c",
    "0",
    "1",
    "2",
    "3",
    "100",
    "true",
    "false",
    "",
    "10.0.0.1",
    "10.0.0.0/8",
    "2001:db8::1",
    "02:00:00:00:00:01",
    "/constraints:ports/port[name='a']",
    "/constraints:ports/port[name='b']/drift",
];

#[derive(Debug)]
pub(crate) enum Edit {
    Update(Path, Data),
    Replace(Path, Data),
    Delete(Path),
}

impl Edit {
    pub(crate) fn apply(
        &self,
        schema: &Schema,
        transaction: &mut Transaction,
    ) -> Result<(), EditError> {
        match self {
            Self::Update(path, data) => transaction.update(path, data.clone()),
            Self::Replace(path, data) => transaction.replace(&schema.whole(), path, data.clone()),
            Self::Delete(path) => transaction.delete(&Selector::of_path(path)),
        }
    }

    pub(crate) fn describe(&self, schema: &Schema) -> String {
        match self {
            Self::Update(path, data) => format!("update {} {data:?}", path.text(schema)),
            Self::Replace(path, data) => format!("replace {} {data:?}", path.text(schema)),
            Self::Delete(path) => format!("delete {}", path.text(schema)),
        }
    }
}

pub(crate) struct Editor<'a> {
    schema: &'a Schema,
    random: TestRng,
    /// Values known to suit a leaf, for patterns that no guess would match.
    examples: HashMap<NodeId, Vec<Value>>,
}

impl<'a> Editor<'a> {
    pub(crate) fn new(schema: &'a Schema, seed: u8) -> Self {
        Self {
            schema,
            random: TestRng::from_seed(RngAlgorithm::XorShift, &[seed; 16]),
            examples: HashMap::new(),
        }
    }

    pub(crate) fn learn(&mut self, branch: &Branch) {
        for (node, data) in branch.iter() {
            match data {
                Data::Value(value) => {
                    self.examples.entry(node).or_default().extend_from_slice(value.members())
                }
                Data::Branch(inner) => self.learn(inner),
                Data::List(entries) => entries.iter().for_each(|(_, entry)| self.learn(entry)),
            }
        }
    }

    pub(crate) fn pick<'t, T>(&mut self, items: &'t [T]) -> Option<&'t T> {
        items.get(self.random.next_u32() as usize % items.len().max(1))
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// An edit below one of `tops`.
    pub(crate) fn edit(&mut self, tree: &Tree, tops: &[NodeId]) -> Option<Edit> {
        let mut path = Path::default();
        let mut node = &self.schema[*self.pick(tops)?];
        loop {
            let held = tree.branch(&path).and_then(|branch| branch.get(node.id));
            let key = if node.is_list() { Some(self.key(node, held)?) } else { None };
            path.push(node.id, key);
            let exists = tree.branch(&path).is_some();
            if node.holds_value() || (!exists && !node.is_structural()) || self.chance(0.08) {
                let is_held = exists || (node.holds_value() && held.is_some());
                return Some(match () {
                    () if is_held && self.chance(0.4) => Edit::Delete(path),
                    () if self.chance(0.3) => Edit::Replace(path, self.data(node)?),
                    () => Edit::Update(path, self.data(node)?),
                });
            }
            let children = self
                .schema
                .children(node.id)
                .iter()
                .filter(|child| child.config && !child.is_key());
            let mut children: Vec<_> = children.collect();
            // What exists, and what constraints read, is where an edit has consequences.
            let is_hot = |child: &&Node| {
                tree.branch(&path).is_some_and(|branch| branch.get(child.id).is_some())
                    || !child.dependencies.readers.is_empty()
            };
            if self.chance(0.5) && children.iter().any(is_hot) {
                children.retain(is_hot);
            }
            node = self.pick(&children)?;
        }
    }

    fn key(&mut self, list: &Node, held: Option<&Data>) -> Option<Key> {
        let existing: Vec<_> = held
            .and_then(Data::as_list)
            .iter()
            .flat_map(|list| list.iter())
            .map(|(key, _)| key.clone())
            .collect();
        if !existing.is_empty() && self.chance(0.8) {
            return self.pick(&existing).cloned();
        }
        let schema = self.schema;
        list.keys().iter().map(|&key| self.value(&schema[key])).collect::<Option<_>>().map(Key::new)
    }

    /// A value, or one instance of a container or list with most of what it must have.
    fn data(&mut self, node: &Node) -> Option<Data> {
        let schema = self.schema;
        Some(match node.kind {
            Kind::Leaf(_) | Kind::AnyData => Data::Value(self.value(node)?),
            Kind::LeafList(_) => {
                let mut members: Vec<_> =
                    (0..3).filter_map(|_| self.chance(0.6).then(|| self.value(node))?).collect();
                members.dedup();
                Data::Value(schema.leaf_list(node, members).ok()?)
            }
            Kind::Container { .. } | Kind::List(_) => {
                let mut branch = Branch::default();
                let children = schema.children(node.id);
                let is_key_twin = |child: &Node| {
                    node.name == "config"
                        && schema[node.parent.unwrap()]
                            .keys()
                            .iter()
                            .any(|&key| schema[key].name == child.name)
                };
                for child in children
                    .iter()
                    .filter(|child| child.config && !child.is_key() && !is_key_twin(child))
                {
                    let is_needed = (child.constraints.min > 0
                        && child.case.is_none()
                        && child.constraints.when.is_empty())
                        || child.name == "config";
                    if self.chance(if is_needed { 0.97 } else { 0.8 / children.len() as f64 }) {
                        self.child_data(child).map(|data| branch.insert(child.id, data));
                    }
                }
                Data::Branch(branch)
            }
        })
    }

    fn child_data(&mut self, node: &Node) -> Option<Data> {
        match self.data(node)? {
            Data::Branch(entry) if node.is_list() => {
                let mut entries = Entries::default();
                entries.push(self.key(node, None)?, entry);
                Some(Data::List(entries))
            }
            data => Some(data),
        }
    }

    fn value(&mut self, node: &Node) -> Option<Value> {
        if let Some(examples) = self.examples.get(&node.id).cloned().filter(|_| self.chance(0.8)) {
            return self.pick(&examples).cloned();
        }
        let member = self.pick(&node.leaf()?.members)?;
        let texts: Vec<String> = match &member.kind {
            TypeKind::Enumeration(all) | TypeKind::Bits(all) => {
                all.iter().map(|one| one.name.to_string()).collect()
            }
            TypeKind::IdentityRef { identities, .. } => {
                identities.iter().map(|one| format!("{}:{}", one.module, one.name)).collect()
            }
            _ => TEXTS.map(str::to_owned).to_vec(),
        };
        let values =
            texts.iter().filter_map(|text| self.schema.value(node, Input::Text(text)).ok());
        // Few distinct values, so that references often find their targets.
        let is_named =
            matches!(member.kind, TypeKind::Enumeration(_) | TypeKind::IdentityRef { .. });
        self.pick(&values.take(if is_named { usize::MAX } else { 4 }).collect::<Vec<_>>()).cloned()
    }
}
