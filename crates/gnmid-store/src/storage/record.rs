//! The stored form of configuration: a record for each container and entry that has something of
//! its own. Old files must stay readable, so a change here is a new `FORMAT`.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{Input, Kind, Node, Schema, TypeKind, Value};
use serde::{Deserialize, Serialize};

use super::StorageErrorKind;

/// A record's key is the JSON array of the steps that lead to it.
pub(super) enum Step {
    /// In JSON, the name.
    Container(String),
    /// In JSON, an array of the name and the keys.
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) annotations: Vec<StoredAnnotation>,
}

/// An annotation on a record's container or entry, or on one of its leaves.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredAnnotation {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) leaf: Option<String>,
    /// The member, if that leaf is a leaf-list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) member: Option<Tagged>,
    /// With its module's.
    pub(super) name: String,
    pub(super) value: Tagged,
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

impl Step {
    /// The step of `key` that follows the one ending at `offset`, with its own end. The first
    /// follows offset 0.
    pub(super) fn after(
        key: &str,
        offset: usize,
    ) -> Result<Option<(Self, usize)>, StorageErrorKind> {
        let (opening, ending) = if offset == 0 { ('[', "[]") } else { (',', "]") };
        let rest = key.get(offset..).unwrap_or_default();
        if rest == ending {
            return Ok(None);
        }
        let malformed = || damaged(key, "its key is malformed");
        let text = rest.strip_prefix(opening).ok_or_else(malformed)?;
        let step = if text.starts_with('[') {
            first_value(text).map(|((name, keys), length)| (Self::Entry(name, keys), length))
        } else {
            first_value(text).map(|(name, length)| (Self::Container(name), length))
        };
        let (step, length) = step.ok_or_else(malformed)?;
        Ok(Some((step, offset + 1 + length)))
    }
}

/// The JSON value that `text` starts with, and its length.
fn first_value<'a, T: Deserialize<'a>>(text: &'a str) -> Option<(T, usize)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    let value = values.next()?.ok()?;
    Some((value, values.byte_offset()))
}

impl Record {
    pub(super) fn parse(key: &str, text: &str) -> Result<Self, StorageErrorKind> {
        serde_json::from_str(text).map_err(|error| damaged(key, error))
    }
}

pub(super) fn damaged(key: &str, cause: impl std::fmt::Display) -> StorageErrorKind {
    StorageErrorKind::Damaged(format!("the record {key}: {cause}"))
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

    /// The value as it was stored, if it is text of a kind that `node` has, whatever that restricts.
    pub(super) fn unchecked_value(&self, schema: &Schema, node: &Node) -> Option<Value> {
        let has =
            |is_kind: fn(&TypeKind) -> bool| node.member_types().iter().any(|it| is_kind(&it.kind));
        let scalar = |stored: &Self| match stored {
            Self::String(text) if has(|kind| matches!(kind, TypeKind::String { .. })) => {
                Some(Value::String(text.into()))
            }
            Self::InstanceId(text)
                if has(|kind| matches!(kind, TypeKind::InstanceIdentifier { .. })) =>
            {
                Some(Value::InstanceId(text.into()))
            }
            other => other.scalar(schema, node).ok(),
        };
        match (self, &node.kind) {
            (Self::List(members), Kind::LeafList(_)) => {
                schema.leaf_list(node, members.iter().map(scalar).collect::<Option<_>>()?).ok()
            }
            (_, Kind::Leaf(_)) => scalar(self),
            _ => None,
        }
    }

    /// A union's member must give the very same value. Failing that, the type has changed, and
    /// the text is read as a client's would be.
    pub(super) fn scalar(&self, schema: &Schema, node: &Node) -> Result<Value, String> {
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
