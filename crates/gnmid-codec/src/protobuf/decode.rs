//! Reading messages. Unlike protobuf's own parsers, this refuses whatever it cannot place.

use std::collections::BTreeMap;
use std::mem::discriminant;

use gnmi_proto::fields::decimal64_value::{DIGITS, PRECISION};
use gnmi_proto::fields::{any, path};
use gnmi_proto::gnmi;
use gnmid_schema::{Input, Key, Kind, Node, NodeId, Path, Schema, TypeKind, Value};
use gnmid_store::{Branch, Data, Entries};
use prost::Message;

use super::any::any_to_json;
use super::encode::WRAPPED_VALUE;
use super::mapping::{Content, EnumId, Field, Mapping, MessageId, Scalar};
use crate::scalar::decimal_text;
use crate::wire::{Fields, Payload, unzigzag};
use crate::{DecodeError, Problem, from_gnmi_path};

type Result<T, E = Problem> = std::result::Result<T, E>;

/// Those of `gnmi.Path`, whose own parser skips any other.
const PATH_FIELDS: [u32; 4] = [path::ELEMENT, path::ORIGIN, path::ELEM, path::TARGET];

/// Reads the message of the container or list entry at `path`.
pub(crate) fn decode(mapping: &Mapping, path: &Path, bytes: &[u8]) -> Result<Branch, DecodeError> {
    let mut reader = Reader { mapping, schema: mapping.schema(), path: path.clone() };
    let is_whole_list = reader.schema[path.node()].is_list() && path.key().is_none();
    let read = match mapping.by_node[path.node().index()].message {
        _ if bytes.starts_with(b"{") => Err(Problem::Shape {
            expected: "a protobuf message",
            found: "JSON text in proto_bytes",
        }),
        Some(message) if !is_whole_list => reader.branch(message, &[bytes]),
        _ => Err(Problem::Protobuf("only containers and list entries have a message".to_owned())),
    };
    // On an error the reader's path is left where it stopped.
    read.map_err(|problem| DecodeError {
        path: reader.path.text(reader.schema),
        line: None,
        problem: Box::new(problem),
    })
}

impl From<String> for Problem {
    fn from(reason: String) -> Self {
        Self::Protobuf(reason)
    }
}

/// Each time that one of a node's fields occurs in a message.
type Occurrences<'a> = Vec<(&'a Field, Payload<'a>)>;
type ByNode<'a> = BTreeMap<NodeId, Occurrences<'a>>;

struct Reader<'a> {
    mapping: &'a Mapping,
    schema: &'a Schema,
    path: Path,
}

impl<'a> Reader<'a> {
    /// A message that occurs several times reads as the `parts` one after another.
    fn occurrences(&self, message: MessageId, parts: &[&'a [u8]]) -> Result<ByNode<'a>> {
        let message = self.mapping.message(message);
        let mut by_node = ByNode::new();
        for part in parts {
            let mut fields = Fields(part);
            while let Some((number, payload)) = fields.next()? {
                let field = message.field(number).ok_or_else(|| {
                    format!("unknown field {number} in {}", message.declared.full_name)
                })?;
                by_node.entry(field.node).or_default().push((field, payload));
            }
        }
        Ok(by_node)
    }

    fn branch(&mut self, message: MessageId, parts: &[&'a [u8]]) -> Result<Branch> {
        let mut branch = Branch::default();
        for (node, found) in self.occurrences(message, parts)? {
            self.path.push(node, None);
            if let Some(data) = self.data(&self.schema[node], &found)? {
                branch.insert(node, data);
            }
            self.path.pop();
        }
        Ok(branch)
    }

    fn data(&mut self, node: &Node, found: &Occurrences<'a>) -> Result<Option<Data>> {
        let Some(&(field, _)) = found.last() else { return Ok(None) };
        Ok(match (&node.kind, field.content) {
            (Kind::List(_), _) => Some(Data::List(self.list(node, field, found)?)),
            (_, Content::Branch(message)) => {
                Some(Data::Branch(self.branch(message, &parts(found)?)?))
            }
            (Kind::LeafList(_), _) => Some(Data::Value(self.leaf_list(field, found)?)),
            (_, Content::Bits(id)) => {
                let names = numbers(found)?.into_iter().map(|number| self.label(id, number));
                let names = names.collect::<Result<Vec<_>, _>>()?.join(" ");
                Some(Data::Value(self.checked(field, Input::Text(&names))?))
            }
            _ => self.single(found)?.map(Data::Value),
        })
    }

    /// The value of a leaf or key. As in protobuf, the last one wins and a repeated wrapper merges.
    fn single(&self, found: &Occurrences<'a>) -> Result<Option<Value>> {
        let mut value = None;
        for run in found.chunk_by(|(a, _), (b, _)| a.number == b.number) {
            let Some(&(field, last)) = run.last() else { continue };
            let is_mixed = run.iter().any(|(_, other)| discriminant(other) != discriminant(&last));
            value = match field.content {
                Content::Bare(_) | Content::Enum(_) if is_mixed => {
                    return Err(format!("wrong wire type for field {}", field.number).into());
                }
                Content::Enum(id) if self.label(id, last.varint()?)?.is_empty() => None,
                Content::Bare(_) | Content::Enum(_) => Some(self.value(field, last)?),
                _ => Some(self.value(field, Payload::Delimited(&parts(run)?.concat()))?),
            };
        }
        Ok(value)
    }

    fn list(&mut self, list: &Node, field: &Field, found: &Occurrences<'a>) -> Result<Entries> {
        let mut entries = Entries::default();
        for (position, bytes) in parts(found)?.into_iter().enumerate() {
            let (key, entry_parts) = match field.content {
                Content::Keyed(message) => {
                    let mut found = self.occurrences(message, &[bytes])?;
                    let values = list.keys().iter().map(|key| self.key_value(*key, found.get(key)));
                    let key = Key::new(values.collect::<Result<_, _>>()?);
                    (key, parts(&found.remove(&list.id).unwrap_or_default())?)
                }
                _ => (Key::position(position), vec![bytes]),
            };
            let Some(message) = self.mapping.by_node[list.id.index()].message else { continue };
            self.path.pop();
            self.path.push(list.id, Some(key.clone()));
            if entries.push(key, self.branch(message, &entry_parts)?).is_some() {
                return Err(Problem::Duplicate("this entry".to_owned()));
            }
            self.path.pop();
            self.path.push(list.id, None);
        }
        Ok(entries)
    }

    fn key_value(&self, key: NodeId, found: Option<&Occurrences<'a>>) -> Result<Value> {
        let key = &self.schema[key];
        let missing = || Problem::MissingKey(key.name.to_string());
        let value = match (found, self.mapping.fields_of(key.id)) {
            (Some(found), _) => self.single(found)?.ok_or_else(missing)?,
            (None, [only]) => self.zero(only).ok_or_else(missing)?,
            (None, _) => return Err(missing()),
        };
        // A path can only spell a key, so the spelling decides which member of a union it is.
        Ok(self.schema.value(key, Input::Text(&value.to_string()))?)
    }

    fn leaf_list(&self, field: &Field, found: &Occurrences<'a>) -> Result<Value> {
        let members: Result<Vec<_>, _> = match field.content {
            Content::Enum(_) => {
                let read = |number| self.value(field, Payload::Varint(number));
                numbers(found)?.into_iter().map(read).collect()
            }
            Content::Union(union) => {
                let read = |bytes| self.union_member(field.node, union, bytes);
                parts(found)?.into_iter().map(read).collect()
            }
            _ => found.iter().map(|&(_, payload)| self.value(field, payload)).collect(),
        };
        Ok(self.schema.leaf_list(&self.schema[field.node], members?)?)
    }

    fn union_member(&self, node: NodeId, union: MessageId, bytes: &'a [u8]) -> Result<Value> {
        match self.occurrences(union, &[bytes])?.remove(&node).unwrap_or_default().as_slice() {
            &[(field, payload)] => self.value(field, payload),
            // Generated code leaves a zero out, which loses the member that it was in.
            [] => {
                let fields = &self.mapping.message(union).fields;
                let mut members = self.schema[node].member_types().iter();
                let zeros: Vec<_> = fields.iter().filter_map(|field| self.zero(field)).collect();
                let zero = members.find_map(|member| zeros.iter().find(|zero| member.holds(zero)));
                let cause = "a union's element is empty, and no member allows zero";
                zero.cloned().ok_or_else(|| cause.to_owned().into())
            }
            _ => Err("a union's element has more than one member set".to_owned().into()),
        }
    }

    /// What an absent field means, if its YANG type allows that.
    fn zero(&self, field: &Field) -> Option<Value> {
        let payload = match field.content {
            Content::Bare(Scalar::String | Scalar::Bytes) => Payload::Delimited(&[]),
            _ => Payload::Varint(0),
        };
        self.value(field, payload).ok()
    }

    fn value(&self, field: &Field, payload: Payload<'_>) -> Result<Value> {
        match field.content {
            Content::Bare(scalar) => self.checked(field, input(scalar, Some(payload))?),
            Content::Wrapped(scalar) => {
                let [inner] = known_fields(payload, [WRAPPED_VALUE])?;
                self.checked(field, input(scalar, inner)?)
            }
            Content::Decimal => {
                let [digits, precision] =
                    known_fields(payload, [DIGITS, PRECISION])?.map(varint_or_zero);
                self.checked(field, Input::Number(&decimal_text(digits? as i64, precision?)))
            }
            Content::Enum(id) => self.enum_value(field, self.label(id, payload.varint()?)?),
            Content::Path => {
                known_fields(payload, PATH_FIELDS)?;
                let path =
                    gnmi::Path::decode(payload.delimited()?).map_err(|error| error.to_string())?;
                self.checked(field, Input::Text(&from_gnmi_path(&path).to_instance_id()))
            }
            Content::Any => {
                let [url, bytes] =
                    known_fields(payload, [any::TYPE_URL, any::VALUE])?.map(bytes_or_empty);
                Ok(Value::Any(any_to_json(utf8(url?)?, bytes?)?.into()))
            }
            _ => Err(Problem::Shape { expected: "a value", found: "a message" }),
        }
    }

    /// The YANG name of an enum's number; empty for `UNSET`.
    fn label(&self, id: EnumId, number: u64) -> Result<&'a str> {
        let known = self.mapping.enumeration(id);
        let found = known.values.iter().find(|value| i64::from(value.number) == number as i64);
        let unknown = || {
            format!("{} is out of range for the enum {}", number as i64, known.declared.full_name)
        };
        Ok(&found.ok_or_else(unknown)?.yang_name)
    }

    fn enum_value(&self, field: &Field, label: &str) -> Result<Value> {
        let is_ambiguous = field.members.iter().any(|member| match &member.kind {
            TypeKind::IdentityRef { identities, .. } => {
                identities.iter().filter(|one| one.name == label).count() > 1
            }
            _ => false,
        });
        if is_ambiguous {
            let cause = "identities of several modules share its number";
            return Err(format!("{label} is ambiguous: {cause}").into());
        }
        self.checked(field, Input::Text(label))
    }

    /// `input` as the first of the field's YANG types that takes it.
    fn checked(&self, field: &Field, input: Input<'_>) -> Result<Value> {
        let node = &self.schema[field.node];
        let mut attempts =
            field.members.iter().map(|member| self.schema.value_as(node, member, input));
        let first = attempts.next().ok_or(Problem::NoValue)?;
        Ok(first.or_else(|error| attempts.find(Result::is_ok).unwrap_or(Err(error)))?)
    }
}

fn parts<'a>(found: &[(&Field, Payload<'a>)]) -> Result<Vec<&'a [u8]>, String> {
    found.iter().map(|(_, payload)| payload.delimited()).collect()
}

/// The numbers of a repeated enum, packed or not.
fn numbers(found: &Occurrences<'_>) -> Result<Vec<u64>, String> {
    let mut numbers = Vec::new();
    for (_, payload) in found {
        match *payload {
            Payload::Varint(number) => numbers.push(number),
            Payload::Delimited(packed) => {
                let mut rest = Fields(packed);
                while !rest.0.is_empty() {
                    numbers.push(rest.varint()?);
                }
            }
        }
    }
    Ok(numbers)
}

/// The fields of a small, fixed message, in the order of `numbers`.
fn known_fields<const N: usize>(
    message: Payload<'_>,
    numbers: [u32; N],
) -> Result<[Option<Payload<'_>>; N], String> {
    let mut found = [None; N];
    let mut fields = Fields(message.delimited()?);
    while let Some((number, payload)) = fields.next()? {
        let index = numbers.iter().position(|&known| u64::from(known) == number);
        found[index.ok_or_else(|| format!("unknown field {number} in the value's wrapper"))?] =
            Some(payload);
    }
    Ok(found)
}

fn input(scalar: Scalar, payload: Option<Payload<'_>>) -> Result<Input<'_>, String> {
    Ok(match scalar {
        Scalar::Sint => Input::Int(unzigzag(varint_or_zero(payload)?)),
        Scalar::Uint => Input::Uint(varint_or_zero(payload)?),
        Scalar::Bool => Input::Bool(varint_or_zero(payload)? != 0),
        Scalar::String => Input::String(utf8(bytes_or_empty(payload)?)?),
        Scalar::Bytes => Input::Bytes(bytes_or_empty(payload)?),
    })
}

fn varint_or_zero(payload: Option<Payload<'_>>) -> Result<u64, String> {
    payload.map_or(Ok(0), Payload::varint)
}

fn bytes_or_empty(payload: Option<Payload<'_>>) -> Result<&[u8], String> {
    payload.map_or(Ok(&[]), Payload::delimited)
}

fn utf8(bytes: &[u8]) -> Result<&str, String> {
    str::from_utf8(bytes).map_err(|_| "a string is not UTF-8".to_owned())
}
