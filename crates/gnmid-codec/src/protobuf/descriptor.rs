//! The mapping as protobuf file descriptors.
//!
//! They are written field by field, because prost's descriptor types drop custom options.

use std::collections::{BTreeMap, BTreeSet};

use gnmid_schema::Kind;

use super::mapping::{Content, Declaration, Enum, Field, Mapping, MessageId, Scalar};
use crate::wire::Wire;

const YWRAPPER: &str = "github.com/openconfig/ygot/proto/ywrapper/ywrapper.proto";
const YEXT: &str = "github.com/openconfig/ygot/proto/yext/yext.proto";
const GNMI: &str = "github.com/openconfig/gnmi/proto/gnmi/gnmi.proto";
const ANY: &str = "google/protobuf/any.proto";

/// The numbers of the fields of `descriptor.proto` and `yext.proto` that are used here.
mod number {
    pub(super) const NAME: u32 = 1;
    pub(super) const FILE_PACKAGE: u32 = 2;
    pub(super) const FILE_DEPENDENCY: u32 = 3;
    pub(super) const FILE_MESSAGE: u32 = 4;
    pub(super) const FILE_ENUM: u32 = 5;
    pub(super) const FILE_SYNTAX: u32 = 12;
    pub(super) const MESSAGE_FIELD: u32 = 2;
    pub(super) const MESSAGE_MESSAGE: u32 = 3;
    pub(super) const MESSAGE_ENUM: u32 = 4;
    pub(super) const MESSAGE_ONEOF: u32 = 8;
    pub(super) const FIELD_NUMBER: u32 = 3;
    pub(super) const FIELD_LABEL: u32 = 4;
    pub(super) const FIELD_TYPE: u32 = 5;
    pub(super) const FIELD_TYPE_NAME: u32 = 6;
    pub(super) const FIELD_OPTIONS: u32 = 8;
    pub(super) const FIELD_ONEOF_INDEX: u32 = 9;
    pub(super) const ENUM_VALUE: u32 = 2;
    pub(super) const VALUE_NUMBER: u32 = 2;
    pub(super) const VALUE_OPTIONS: u32 = 3;
    pub(super) const SCHEMAPATH: u32 = 1040;
    pub(super) const LEAFLIST: u32 = 1179;
    pub(super) const LEAFLISTUNION: u32 = 1180;
    pub(super) const YANG_NAME: u32 = 1040;
}

/// One generated package.
#[derive(Clone, Debug)]
pub struct File {
    /// The name under which other files import it.
    pub name: String,
    /// Its encoded `FileDescriptorProto`.
    pub descriptor: Vec<u8>,
}

impl Mapping {
    /// A file for each package.
    pub fn files(&self) -> Vec<File> {
        let mut packages = BTreeMap::<&str, Declared<'_>>::new();
        let mut nested = vec![Declared::default(); self.messages.len()];
        for (index, message) in self.messages.iter().enumerate() {
            holder(&message.declared, &mut packages, &mut nested).messages.push(MessageId(index));
        }
        for declared in &self.enums {
            holder(&declared.declared, &mut packages, &mut nested).enums.push(declared);
        }
        let file = |(package, tops): (&str, Declared<'_>)| {
            FileWriter { mapping: self, nested: &nested, imports: BTreeSet::new() }
                .file(package, &tops)
        };
        packages.into_iter().map(file).collect()
    }
}

/// What is declared directly in one package or message.
#[derive(Clone, Default)]
struct Declared<'a> {
    messages: Vec<MessageId>,
    enums: Vec<&'a Enum>,
}

fn holder<'a, 'b>(
    declared: &'a Declaration,
    packages: &'b mut BTreeMap<&'a str, Declared<'a>>,
    nested: &'b mut [Declared<'a>],
) -> &'b mut Declared<'a> {
    match declared.parent {
        Some(parent) => &mut nested[parent.0],
        None => packages.entry(&declared.package).or_default(),
    }
}

/// Package `a.b` is in `a/b/b.proto`.
fn file_name(package: &str) -> String {
    format!(
        "{}/{}.proto",
        package.replace('.', "/"),
        package.rsplit('.').next().unwrap_or_default()
    )
}

struct FileWriter<'a> {
    mapping: &'a Mapping,
    nested: &'a [Declared<'a>],
    imports: BTreeSet<String>,
}

impl FileWriter<'_> {
    fn file(mut self, package: &str, tops: &Declared<'_>) -> File {
        let name = file_name(package);
        let mut out = Vec::new();
        out.bytes_field(number::NAME, name.as_bytes());
        out.bytes_field(number::FILE_PACKAGE, package.as_bytes());
        self.declarations(tops, number::FILE_MESSAGE, number::FILE_ENUM, &mut out);
        for import in self.imports.iter().filter(|&import| *import != name) {
            out.bytes_field(number::FILE_DEPENDENCY, import.as_bytes());
        }
        out.bytes_field(number::FILE_SYNTAX, b"proto3");
        File { name, descriptor: out }
    }

    fn declarations(
        &mut self,
        declared: &Declared<'_>,
        messages: u32,
        enums: u32,
        out: &mut Vec<u8>,
    ) {
        for &message in &declared.messages {
            out.nested(messages, |out| self.message(message, out));
        }
        for enumeration in &declared.enums {
            out.nested(enums, |out| self.enumeration(enumeration, out));
        }
    }

    fn message(&mut self, id: MessageId, out: &mut Vec<u8>) {
        let message = self.mapping.message(id);
        out.bytes_field(number::NAME, message.declared.name.as_bytes());
        let mut oneofs: Vec<_> =
            message.fields.iter().filter_map(|field| field.oneof.as_ref()).collect();
        oneofs.dedup();
        for field in &message.fields {
            out.nested(number::MESSAGE_FIELD, |out| {
                self.field(field, out);
                if let Some(index) =
                    oneofs.iter().position(|&oneof| Some(oneof) == field.oneof.as_ref())
                {
                    out.varint_field(number::FIELD_ONEOF_INDEX, index as u64);
                }
            });
        }
        self.declarations(&self.nested[id.0], number::MESSAGE_MESSAGE, number::MESSAGE_ENUM, out);
        for oneof in oneofs {
            out.nested(number::MESSAGE_ONEOF, |out| {
                out.bytes_field(number::NAME, oneof.as_bytes())
            });
        }
    }

    fn field(&mut self, field: &Field, out: &mut Vec<u8>) {
        use prost_types::field_descriptor_proto::Label;
        out.bytes_field(number::NAME, field.name.as_bytes());
        out.varint_field(number::FIELD_NUMBER, field.number.into());
        out.varint_field(
            number::FIELD_LABEL,
            if field.repeated { Label::Repeated } else { Label::Optional } as u64,
        );
        self.field_type(field.content, out);
        if matches!(field.content, Content::Entry(_)) {
            return;
        }
        self.imports.insert(YEXT.to_owned());
        let schema = self.mapping.schema();
        let mut names: Vec<_> =
            schema.ancestry(field.node).map(|node| node.name.as_str()).chain([""]).collect();
        names.reverse();
        out.nested(number::FIELD_OPTIONS, |out| {
            out.bytes_field(number::SCHEMAPATH, names.join("/").as_bytes());
            match (field.content, &schema[field.node].kind) {
                (Content::Union(_), _) => out.varint_field(number::LEAFLISTUNION, 1),
                (_, Kind::LeafList(_)) if field.repeated => out.varint_field(number::LEAFLIST, 1),
                _ => {}
            }
        });
    }

    fn field_type(&mut self, content: Content, out: &mut Vec<u8>) {
        use prost_types::field_descriptor_proto::Type;
        let generated = |kind, declared: &Declaration| {
            (kind, declared.full_name.clone(), file_name(&declared.package))
        };
        let known = |name: &str, file: &str| (Type::Message, name.to_owned(), file.to_owned());
        let (kind, name, file) = match content {
            Content::Bare(scalar) => {
                let kind = match scalar {
                    Scalar::Sint => Type::Sint64,
                    Scalar::Uint => Type::Uint64,
                    Scalar::Bool => Type::Bool,
                    Scalar::String => Type::String,
                    Scalar::Bytes => Type::Bytes,
                };
                return out.varint_field(number::FIELD_TYPE, kind as u64);
            }
            Content::Wrapped(Scalar::Sint) => known("ywrapper.IntValue", YWRAPPER),
            Content::Wrapped(Scalar::Uint) => known("ywrapper.UintValue", YWRAPPER),
            Content::Wrapped(Scalar::Bool) => known("ywrapper.BoolValue", YWRAPPER),
            Content::Wrapped(Scalar::String) => known("ywrapper.StringValue", YWRAPPER),
            Content::Wrapped(Scalar::Bytes) => known("ywrapper.BytesValue", YWRAPPER),
            Content::Decimal => known("ywrapper.Decimal64Value", YWRAPPER),
            Content::Path => known("gnmi.Path", GNMI),
            Content::Any => known("google.protobuf.Any", ANY),
            Content::Enum(id) | Content::Bits(id) => {
                generated(Type::Enum, &self.mapping.enumeration(id).declared)
            }
            Content::Branch(id) | Content::Keyed(id) | Content::Entry(id) | Content::Union(id) => {
                generated(Type::Message, &self.mapping.message(id).declared)
            }
        };
        out.varint_field(number::FIELD_TYPE, kind as u64);
        out.bytes_field(number::FIELD_TYPE_NAME, format!(".{name}").as_bytes());
        self.imports.insert(file);
    }

    fn enumeration(&mut self, enumeration: &Enum, out: &mut Vec<u8>) {
        self.imports.insert(YEXT.to_owned());
        out.bytes_field(number::NAME, enumeration.declared.name.as_bytes());
        let mut values: Vec<_> = enumeration.values.iter().collect();
        values.sort_by_key(|value| (value.number != 0, value.number));
        for value in values {
            out.nested(number::ENUM_VALUE, |out| {
                out.bytes_field(number::NAME, value.name.as_bytes());
                out.varint_field(number::VALUE_NUMBER, i64::from(value.number) as u64);
                if !value.yang_name.is_empty() {
                    out.nested(number::VALUE_OPTIONS, |out| {
                        out.bytes_field(number::YANG_NAME, value.yang_name.as_bytes())
                    });
                }
            });
        }
    }
}
