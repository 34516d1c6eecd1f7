//! Paths that are resolved against a schema and name one place.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::Arc;

use arcstr::ArcStr;

use crate::{
    Elem, KeyFilter, Node, NodeId, Origin, PathText, Schema, Suggestion, Value, ValueError,
};

/// What tells a list's entries apart: the key values, or a keyless entry's position.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(Value);

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            // Two snapshots share their keys, so comparing them need not fetch the text.
            (Value::String(own), Value::String(other)) if ArcStr::ptr_eq(own, other) => {
                Ordering::Equal
            }
            (own, other) => own.cmp(other),
        }
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<Value> for Key {
    /// For a list with one key.
    fn from(only: Value) -> Self {
        Self(only)
    }
}

impl Key {
    /// From the values in the order of the `key` statement.
    pub fn new(values: Vec<Value>) -> Self {
        match <[Value; 1]>::try_from(values) {
            Ok([only]) => Self(only),
            Err(several) => Self(Value::List(Arc::new(several))),
        }
    }

    /// For an entry of a keyless list.
    pub fn position(index: usize) -> Self {
        Self(Value::Uint(index as u64))
    }

    /// The values in the order of the `key` statement.
    pub fn values(&self) -> &[Value] {
        self.0.members()
    }
}

/// One level of a path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    /// The node.
    pub node: NodeId,
    /// The entry, for a list. A path's last step may leave it out to mean the whole list.
    pub key: Option<Key>,
}

/// The steps from the root to one place in a tree.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path(pub Vec<Step>);

/// Why a path names nothing in a schema.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PathError {
    /// A name is not in the models.
    #[error("{parent} has no node {name:?}{suggestion}")]
    Unknown {
        /// The schema path of the last node that was found.
        parent: String,
        /// The name as given.
        name: String,
        /// A name there that is like it.
        suggestion: Suggestion,
    },
    /// Wildcards match no node of the models.
    #[error("no node of the models matches")]
    NoMatch,
    /// A bare name reaches several nodes.
    #[error("{name:?} is ambiguous: write {}", spellings.join(" or "))]
    Ambiguous {
        /// The name as given.
        name: String,
        /// The qualified names of the nodes.
        spellings: Vec<String>,
    },
    /// An element's name is empty.
    #[error("an element has no name")]
    EmptyName,
    /// A key's name is not one of the node's keys.
    #[error("{key:?} is not a key of {node}, {}", describe_keys(key, keys))]
    NotAKey {
        /// The node's name.
        node: String,
        /// The key's name as given.
        key: String,
        /// The keys that it has.
        keys: Vec<String>,
    },
    /// A key's value does not fit its type.
    #[error("key {key}: {error}")]
    KeyValue {
        /// The key's name.
        key: String,
        /// What is wrong with the value.
        error: Box<ValueError>,
    },
    /// A path that must name one entry leaves out keys.
    #[error("{list} needs a value for each of its keys: {}", keys.join(", "))]
    MissingKeys {
        /// The list's name.
        list: String,
        /// All its keys.
        keys: Vec<String>,
    },
    /// A path that must name one place has a wildcard.
    #[error("wildcards are not allowed here")]
    Wildcard,
    /// A path that must name one place goes into a keyless list.
    #[error("{0} has no keys, so it can only be written whole")]
    InsideKeylessList(String),
}

impl PathError {
    pub(crate) fn ambiguous(schema: &Schema, name: &str, nodes: &[&Node]) -> Self {
        let spellings = nodes.iter().map(|node| schema.qualified_name(node)).collect();
        Self::Ambiguous { name: name.to_owned(), spellings }
    }
}

fn describe_keys(given: &str, keys: &[String]) -> String {
    match keys {
        [] => "which has none".to_owned(),
        _ => {
            let suggestion = Suggestion::among(given, keys.iter().map(String::as_str));
            format!("whose keys are: {}{suggestion}", keys.join(", "))
        }
    }
}

impl Path {
    /// Resolves a path without wildcards.
    pub fn resolve(schema: &Schema, origin: &Origin, elems: &[Elem]) -> Result<Self, PathError> {
        if elems.iter().any(Elem::is_wildcard) {
            // It fails either way, and so is not worth a search that nobody pays for.
            return Self::follow(schema, origin, elems);
        }
        let follow = |origin: &Origin| Self::follow(schema, origin, elems);
        origin.resolve_among_namesakes(schema, elems, &Cell::default(), follow)
    }

    fn follow(schema: &Schema, origin: &Origin, elems: &[Elem]) -> Result<Self, PathError> {
        let mut path = Self::default();
        for (index, elem) in elems.iter().enumerate() {
            let parent = &schema[path.node()];
            if parent.is_keyless_list() {
                return Err(PathError::InsideKeylessList(parent.name.to_string()));
            }
            if elem.is_wildcard() || elem.keys.iter().any(|(_, value)| value == "*") {
                return Err(PathError::Wildcard);
            }
            let node = origin.child(schema, parent.id, &elem.name)?;
            let is_whole_list = elem.keys.is_empty() && index + 1 == elems.len();
            let key = match KeyFilter::new(schema, node, &elem.keys)? {
                KeyFilter::Exact(key) => Some(key),
                _ if is_whole_list || node.keys().is_empty() => None,
                _ => {
                    let list = node.name.to_string();
                    let keys = key_names(schema, node);
                    return Err(PathError::MissingKeys { list, keys });
                }
            };
            path.push(node.id, key);
        }
        Ok(path)
    }

    /// The path to `node` with no keys.
    pub fn to_node(schema: &Schema, node: NodeId) -> Self {
        let nodes = schema.steps_between(NodeId::ROOT, node);
        Self(nodes.iter().map(|node| Step { node: node.id, key: None }).collect())
    }

    /// The node that it ends at.
    pub fn node(&self) -> NodeId {
        self.0.last().map_or(NodeId::ROOT, |step| step.node)
    }

    /// The key of the entry that it ends at.
    pub fn key(&self) -> Option<&Key> {
        self.0.last()?.key.as_ref()
    }

    /// Goes one level down.
    pub fn push(&mut self, node: NodeId, key: Option<Key>) {
        self.0.push(Step { node, key });
    }

    /// Goes one level up.
    pub fn pop(&mut self) {
        self.0.pop();
    }

    /// A copy that goes one level further down.
    pub fn join(&self, node: NodeId, key: Option<Key>) -> Self {
        let mut longer = self.clone();
        longer.push(node, key);
        longer
    }

    /// The shortest spelling that resolves to it.
    pub fn spell(&self, schema: &Schema) -> PathText {
        let elems = self.0.iter().map(|step| {
            let node = &schema[step.node];
            let values = step.key.iter().flat_map(Key::values).map(|value| value.plain().into());
            let mut keys: Vec<_> = key_names(schema, node).into_iter().zip(values).collect();
            keys.sort();
            Elem { name: schema.shortest_name(node), keys }
        });
        PathText(elems.collect())
    }

    /// That spelling as text.
    pub fn text(&self, schema: &Schema) -> String {
        self.spell(schema).to_string()
    }
}

pub(crate) fn key_names(schema: &Schema, list: &Node) -> Vec<String> {
    list.keys().iter().map(|&key| schema[key].name.to_string()).collect()
}
