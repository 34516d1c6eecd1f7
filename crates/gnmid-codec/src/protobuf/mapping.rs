//! The model of the mapping from YANG nodes to protobuf messages.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use gnmid_schema::{NodeId, Schema, Type, Value};
use prost_types::field_descriptor_proto::Type as FieldType;

use super::{IgnoredNumber, Options};

/// Which message and fields stand for each node of a schema.
#[derive(Debug)]
pub struct Mapping {
    pub(super) schema: Arc<Schema>,
    pub(super) options: Options,
    pub(super) messages: Vec<Message>,
    pub(super) enums: Vec<Enum>,
    pub(super) by_node: Vec<NodeMapping>,
    pub(super) ignored_numbers: Vec<IgnoredNumber>,
}

/// The full names of a container's or a list entry's messages. It has at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MessageNames {
    /// The message without vendors' nodes; `None` if the node itself is a vendor's.
    pub standard: Option<String>,
    /// The message with them; `None` if it would be the same.
    pub augmented: Option<String>,
}

/// A mapping that is worked out when first needed, as many devices never need theirs.
#[derive(Debug)]
pub struct LazyMapping {
    schema: Arc<Schema>,
    options: Options,
    mapping: OnceLock<Mapping>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MessageId(pub(super) usize);

impl MessageId {
    /// The fake root. It exists even where it is not generated, so that no number depends on that.
    pub(super) const ROOT: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct EnumId(pub(super) usize);

/// Where a node is in the mapping.
#[derive(Clone, Debug, Default)]
pub(super) struct NodeMapping {
    /// A container's or list entry's own message.
    pub(super) message: Option<MessageId>,
    /// The message that has its field, and which fields those are: a union has several.
    pub(super) fields: Option<(MessageId, Range<usize>)>,
    /// Whether it, or a node above it, is an augment from outside its tree's family.
    pub(super) is_vendors: bool,
}

/// A message's or an enum's name, and where it is declared.
#[derive(Clone, Debug)]
pub(super) struct Declaration {
    pub(super) name: String,
    pub(super) full_name: String,
    pub(super) package: Arc<str>,
    pub(super) namespace: Namespace,
    pub(super) variants: Variants,
}

/// Where a message or enum is declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    Package(Arc<str>),
    Message(MessageId),
}

/// Which of the two sets of packages, the standard and the augmented one, declare a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variants {
    Standard,
    /// It has fields for vendors' nodes, at some depth, which the standard one leaves out.
    Both,
    /// Only vendors' nodes use it.
    Augmented,
}

#[derive(Debug)]
pub(super) struct Message {
    pub(super) declared: Declaration,
    pub(super) fields: Vec<Field>,
    /// The positions of the fields, worked out when the message is first read.
    pub(super) by_number: OnceLock<HashMap<u64, usize>>,
}

impl Message {
    pub(super) fn field(&self, number: u64) -> Option<&Field> {
        let numbers = || self.fields.iter().map(|field| u64::from(field.number));
        let by_number = self.by_number.get_or_init(|| numbers().zip(0..).collect());
        self.fields.get(*by_number.get(&number)?)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) number: u32,
    pub(super) node: NodeId,
    /// The key that it stands for as well, under compression.
    pub(super) alias: Option<NodeId>,
    pub(super) repeated: bool,
    pub(super) oneof: Option<String>,
    pub(super) content: Content,
    /// The YANG types that a value in it can have.
    pub(super) members: Vec<Arc<Type>>,
}

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// A key or a union's member, which needs no way to say "unset".
    Bare(Scalar),
    /// A scalar in its `ywrapper` message.
    Wrapped(Scalar),
    /// `ywrapper.Decimal64Value`.
    Decimal,
    /// An enumeration or an identity.
    Enum(EnumId),
    /// A set of bits, as a repeated enum.
    Bits(EnumId),
    /// An instance identifier, as `gnmi.Path`.
    Path,
    /// Anydata, as `google.protobuf.Any`.
    Any,
    /// A container, or an entry of a keyless list.
    Branch(MessageId),
    /// A keyed list's entry beside its keys.
    Keyed(MessageId),
    /// The entry inside a [`Content::Keyed`] message.
    Entry(MessageId),
    /// One member of a leaf-list of a union.
    Union(MessageId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    Sint,
    Uint,
    Bool,
    String,
    Bytes,
}

#[derive(Debug)]
pub(super) struct Enum {
    pub(super) declared: Declaration,
    /// Sorted by YANG name. `UNSET`, which has none, comes first unless a default displaces it.
    pub(super) values: Vec<EnumValue>,
}

#[derive(Debug)]
pub(super) struct EnumValue {
    pub(super) name: String,
    pub(super) yang_name: String,
    pub(super) number: i32,
}

impl Mapping {
    /// The schema that it maps.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// The `field-number`s that it could not honour.
    pub fn ignored_numbers(&self) -> &[IgnoredNumber] {
        &self.ignored_numbers
    }

    /// The messages of a container, or of a list's entries.
    pub fn message_names(&self, node: NodeId) -> Option<MessageNames> {
        let Declaration { full_name, variants, .. } =
            &self.message(self.by_node[node.index()].message?).declared;
        Some(MessageNames {
            standard: (*variants != Variants::Augmented).then(|| full_name.clone()),
            augmented: (*variants != Variants::Standard).then(|| self.augmented(full_name)),
        })
    }

    pub(super) fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        let messages = self.messages.iter().map(|message| &message.declared);
        messages.chain(self.enums.iter().map(|one| &one.declared))
    }

    pub(super) fn message(&self, id: MessageId) -> &Message {
        &self.messages[id.0]
    }

    pub(super) fn enumeration(&self, id: EnumId) -> &Enum {
        &self.enums[id.0]
    }

    pub(super) fn fields_of(&self, node: NodeId) -> &[Field] {
        match &self.by_node[node.index()].fields {
            Some((message, range)) => &self.message(*message).fields[range.clone()],
            None => &[],
        }
    }
}

impl LazyMapping {
    /// Does no work yet.
    pub fn new(schema: Arc<Schema>) -> Self {
        Self { schema, options: Options::default(), mapping: OnceLock::new() }
    }

    /// The same, with its messages in another package.
    pub fn in_package(schema: Arc<Schema>, package: String) -> Self {
        Self { options: Options { package, ..Options::default() }, ..Self::new(schema) }
    }

    /// The mapping.
    pub fn get(&self) -> &Mapping {
        self.mapping.get_or_init(|| Mapping::build(self.schema.clone(), self.options.clone()))
    }
}

impl Field {
    pub(super) fn new(name: String, number: u32, node: NodeId, content: Content) -> Self {
        Self {
            name,
            number,
            node,
            alias: None,
            repeated: false,
            oneof: None,
            content,
            members: Vec::new(),
        }
    }

    /// Whether `value` belongs in this field rather than in another of its union.
    pub(super) fn holds(&self, value: &Value) -> bool {
        self.members.iter().any(|member| member.holds(value))
    }
}

impl Enum {
    pub(super) fn number_of(&self, yang_name: &str) -> Option<i32> {
        let index = self.values.binary_search_by(|value| value.yang_name.as_str().cmp(yang_name));
        Some(self.values[index.ok()?].number)
    }
}

impl Scalar {
    /// Its type in a descriptor, and its keyword in a `.proto` file.
    pub(super) fn protobuf_type(self) -> (FieldType, &'static str) {
        match self {
            Self::Sint => (FieldType::Sint64, "sint64"),
            Self::Uint => (FieldType::Uint64, "uint64"),
            Self::Bool => (FieldType::Bool, "bool"),
            Self::String => (FieldType::String, "string"),
            Self::Bytes => (FieldType::Bytes, "bytes"),
        }
    }
}
