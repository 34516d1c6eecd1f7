//! A file as a `FileDescriptorProto`.
//!
//! It is written field by field, because prost's descriptor types drop custom options.

use gnmi_proto::fields::{
    descriptor_proto as message, enum_descriptor_proto as enumeration,
    enum_value_descriptor_proto as value, extensions, field_descriptor_proto as field,
    file_descriptor_proto as file, file_options, oneof_descriptor_proto as oneof,
};
use prost::Message as _;
use prost_types::field_descriptor_proto::{Label, Type};

use super::files::{Enum, Field, File, Message, ProtoOption, Types};
use crate::wire::Wire;

pub(super) fn descriptor(file: &File<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    out.bytes_field(file::NAME, file.name.as_bytes());
    out.bytes_field(file::PACKAGE, file.package.as_bytes());
    for import in &file.imports {
        out.bytes_field(file::DEPENDENCY, import.as_bytes());
    }
    types(&file.types, file::MESSAGE_TYPE, file::ENUM_TYPE, &mut out);
    if let Some(name) = &file.go_package {
        out.nested(file::OPTIONS, |out| out.bytes_field(file_options::GO_PACKAGE, name.as_bytes()));
    }
    out.bytes_field(file::SYNTAX, b"proto3");
    out
}

fn types(types: &Types<'_>, messages: u32, enums: u32, out: &mut Vec<u8>) {
    for one in &types.messages {
        out.nested(messages, |out| message(one, out));
    }
    for one in &types.enums {
        out.nested(enums, |out| enumeration(one, out));
    }
}

fn message(message: &Message<'_>, out: &mut Vec<u8>) {
    out.bytes_field(message::NAME, message.name.as_bytes());
    let mut oneofs: Vec<_> = message.fields.iter().flat_map(|one| &one.mapped.oneof).collect();
    oneofs.dedup();
    for one in &message.fields {
        out.nested(message::FIELD, |out| field(one, &oneofs, out));
    }
    types(&message.types, message::NESTED_TYPE, message::ENUM_TYPE, out);
    for oneof in oneofs {
        out.nested(message::ONEOF_DECL, |out| out.bytes_field(oneof::NAME, oneof.as_bytes()));
    }
}

fn field(field: &Field<'_>, oneofs: &[&String], out: &mut Vec<u8>) {
    let mapped = field.mapped;
    let label = if mapped.repeated { Label::Repeated } else { Label::Optional };
    out.bytes_field(field::NAME, mapped.name.as_bytes());
    out.varint_field(field::NUMBER, mapped.number.into());
    out.varint_field(field::LABEL, label as u64);
    out.varint_field(field::TYPE, field.kind as u64);
    if matches!(field.kind, Type::Message | Type::Enum) {
        out.bytes_field(field::TYPE_NAME, field.type_name.as_bytes());
    }
    options(field::OPTIONS, &field.options, out);
    if let Some(index) = oneofs.iter().position(|&oneof| Some(oneof) == mapped.oneof.as_ref()) {
        out.varint_field(field::ONEOF_INDEX, index as u64);
    }
}

fn enumeration(enumeration: &Enum<'_>, out: &mut Vec<u8>) {
    out.bytes_field(enumeration::NAME, enumeration.name.as_bytes());
    for (value, its_options) in &enumeration.values {
        out.nested(enumeration::VALUE, |out| {
            out.bytes_field(value::NAME, value.name.as_bytes());
            out.varint_field(value::NUMBER, i64::from(value.number) as u64);
            options(value::OPTIONS, its_options, out);
        });
    }
}

fn options(number: u32, options: &[ProtoOption], out: &mut Vec<u8>) {
    if !options.is_empty() {
        out.nested(number, |out| {
            for one in options {
                option(one, out);
            }
        });
    }
}

fn option(option: &ProtoOption, out: &mut Vec<u8>) {
    match option {
        ProtoOption::SchemaPath(path) => out.bytes_field(extensions::SCHEMAPATH, path.as_bytes()),
        ProtoOption::LeafList => out.varint_field(extensions::LEAFLIST, 1),
        ProtoOption::LeafListUnion => out.varint_field(extensions::LEAFLISTUNION, 1),
        ProtoOption::Restriction(one) => {
            out.bytes_field(extensions::RESTRICTION, &one.encode_to_vec())
        }
        ProtoOption::YangName(name) => out.bytes_field(extensions::YANG_NAME, name.as_bytes()),
    }
}
