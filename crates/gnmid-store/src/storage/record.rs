//! The stored form of configuration: a record for each container and entry that has something of
//! its own. Old files must stay readable, so a change here is a new `FORMAT`.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{Input, Kind, Node, Schema, Value};
use serde::{Deserialize, Serialize};

/// A record's key is the JSON array of the steps that lead to it.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Step {
    Container(String),
    Entry(String, Leaves),
}

/// A record's value, in JSON.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Record {
    /// Orders the entries of a user-ordered list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) rank: Option<u64>,
    /// What clients wrote, without the keys.
    pub(super) leaves: Leaves,
}

/// Values by their nodes' names, which are RFC 7951's.
pub(super) type Leaves = BTreeMap<String, Tagged>;

/// A canonical value with its kind, which tells the members of a union apart.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Tagged {
    Int(i64),
    Uint(u64),
    /// The text, and the type's fraction digits.
    Decimal(String, u8),
    Bool(bool),
    Empty,
    Enum(String),
    Identity(String),
    String(String),
    Bits(String),
    Binary(String),
    InstanceId(String),
    List(Vec<Tagged>),
    Any(String),
}

impl From<&Value> for Tagged {
    fn from(value: &Value) -> Self {
        let text = || value.to_string();
        match *value {
            Value::Int(number) => Self::Int(number),
            Value::Uint(number) => Self::Uint(number),
            Value::Decimal(_, fraction_digits) => Self::Decimal(text(), fraction_digits),
            Value::Bool(flag) => Self::Bool(flag),
            Value::Empty => Self::Empty,
            Value::Enum(_) => Self::Enum(text()),
            Value::Identity(_) => Self::Identity(text()),
            Value::String(_) => Self::String(text()),
            Value::Bits(_) => Self::Bits(text()),
            Value::Binary(_) => Self::Binary(text()),
            Value::InstanceId(_) => Self::InstanceId(text()),
            Value::List(ref members) => Self::List(members.iter().map(Self::from).collect()),
            Value::Any(_) => Self::Any(text()),
        }
    }
}

impl Tagged {
    /// The value for `node`, as the models now define it.
    pub(super) fn value(&self, schema: &Schema, node: &Node) -> Result<Value, String> {
        match (self, &node.kind) {
            (Self::Any(json), Kind::AnyData) => Ok(Value::Any(json.into())),
            (Self::List(members), Kind::LeafList(_)) => {
                let members = members.iter().map(|member| member.scalar(schema, node));
                let members = members.collect::<Result<_, _>>()?;
                schema.leaf_list(node, members).map_err(|error| error.to_string())
            }
            (_, Kind::Leaf(_)) => self.scalar(schema, node),
            _ => Err(ANOTHER_KIND.to_owned()),
        }
    }

    /// A union's member must give the very same value. Failing that, the type has changed, and
    /// the text is read as a client's would be.
    fn scalar(&self, schema: &Schema, node: &Node) -> Result<Value, String> {
        let input = match self {
            &Self::Int(number) => Input::Int(number),
            &Self::Uint(number) => Input::Uint(number),
            &Self::Bool(flag) => Input::Bool(flag),
            Self::Empty => Input::Empty,
            Self::Decimal(text, _)
            | Self::Enum(text)
            | Self::Identity(text)
            | Self::String(text)
            | Self::Bits(text)
            | Self::Binary(text)
            | Self::InstanceId(text) => Input::Text(text),
            Self::List(_) | Self::Any(_) => return Err(ANOTHER_KIND.to_owned()),
        };
        // Paths spell keys without types, so only its text may choose a key's member.
        let union = node.leaf().filter(|leaf| leaf.members.len() > 1 && !leaf.is_key);
        let read = |member: &Arc<_>| schema.value_as(node, member, input).ok();
        let mut readings = union.into_iter().flat_map(|leaf| &leaf.members).filter_map(read);
        match readings.find(|value| Self::from(value) == *self) {
            Some(value) => Ok(value),
            None => schema.value(node, input).map_err(|error| error.to_string()),
        }
    }
}

pub(super) const ANOTHER_KIND: &str = "it is another kind of node in the models";
