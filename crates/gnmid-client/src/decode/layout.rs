//! What each field of a generated message is in YANG, as its type and `yext` options tell.

use prost_reflect::{
    DynamicMessage, EnumValueDescriptor, FieldDescriptor, Kind, MessageDescriptor, Value,
};

pub(super) const DECIMAL: &str = "ywrapper.Decimal64Value";
pub(super) const PATH: &str = "gnmi.Path";
pub(super) const ANY: &str = "google.protobuf.Any";
const WRAPPERS: &str = "ywrapper";

pub(super) struct Field {
    /// The YANG node's name. The members of a union share it.
    pub(super) name: String,
    pub(super) descriptor: FieldDescriptor,
    pub(super) shape: Shape,
}

pub(super) enum Shape {
    Leaf,
    LeafList,
    Bits,
    Container(MessageDescriptor),
    KeylessList(MessageDescriptor),
    /// `pair` is the Key message, which holds the keys and, in field `entry_number`, the entry.
    KeyedList {
        pair: MessageDescriptor,
        entry_number: u32,
        entry: MessageDescriptor,
    },
}

impl Field {
    pub(super) fn new(descriptor: FieldDescriptor) -> Self {
        let name = match schema_path(&descriptor) {
            Some(path) => path.rsplit('/').next().unwrap_or_default().to_owned(),
            None => descriptor.name().to_owned(),
        };
        Self { name, shape: shape(&descriptor), descriptor }
    }

    /// The message of a container, or of a list's entries.
    pub(super) fn branch(&self) -> Option<&MessageDescriptor> {
        match &self.shape {
            Shape::Container(message)
            | Shape::KeylessList(message)
            | Shape::KeyedList { entry: message, .. } => Some(message),
            Shape::Leaf | Shape::LeafList | Shape::Bits => None,
        }
    }
}

fn shape(field: &FieldDescriptor) -> Shape {
    let has = |name| option(&field.options(), name).is_some();
    match field.kind() {
        _ if has("yext.leaflist") || has("yext.leaflistunion") => Shape::LeafList,
        Kind::Message(message) if !is_value(&message) => match keyed_entry(&message) {
            _ if !field.is_list() => Shape::Container(message),
            Some((entry_number, entry)) => Shape::KeyedList { pair: message, entry_number, entry },
            None => Shape::KeylessList(message),
        },
        Kind::Enum(_) if field.is_list() => Shape::Bits,
        _ if field.is_list() => Shape::LeafList,
        _ => Shape::Leaf,
    }
}

fn is_value(message: &MessageDescriptor) -> bool {
    message.package_name() == WRAPPERS || [PATH, ANY].contains(&message.full_name())
}

/// A Key message's entry is the one field that has no schema path.
fn keyed_entry(message: &MessageDescriptor) -> Option<(u32, MessageDescriptor)> {
    let field = message.fields().find(|field| schema_path(field).is_none())?;
    Some((field.number(), field.kind().as_message().filter(|entry| !is_value(entry))?.clone()))
}

fn schema_path(field: &FieldDescriptor) -> Option<String> {
    Some(option(&field.options(), "yext.schemapath")?.as_str()?.to_owned())
}

/// `None` for `UNSET`.
pub(super) fn yang_name(value: &EnumValueDescriptor) -> Option<String> {
    Some(option(&value.options(), "yext.yang_name")?.as_str()?.to_owned())
}

fn option(options: &DynamicMessage, name: &str) -> Option<Value> {
    let mut extensions = options.extensions();
    extensions.find(|(extension, _)| extension.full_name() == name).map(|(_, value)| value.clone())
}
