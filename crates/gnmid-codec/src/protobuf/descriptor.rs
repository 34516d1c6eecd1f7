//! A file as a `FileDescriptorProto`.
//!
//! It is written field by field, because prost's descriptor types drop custom options.

use prost::Message as _;
use prost_types::field_descriptor_proto::{Label, Type};

use super::outline::{Enum, Field, FieldOption, File, Message, Types};
use crate::wire::Wire;

/// The numbers of the fields of `descriptor.proto`, and of its extensions, that are used here.
mod number {
    pub(super) const NAME: u32 = 1;
    pub(super) const FILE_PACKAGE: u32 = 2;
    pub(super) const FILE_DEPENDENCY: u32 = 3;
    pub(super) const FILE_MESSAGE: u32 = 4;
    pub(super) const FILE_ENUM: u32 = 5;
    pub(super) const FILE_OPTIONS: u32 = 8;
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
    pub(super) const GO_PACKAGE: u32 = 11;
    pub(super) const SCHEMAPATH: u32 = 1040;
    pub(super) const LEAFLIST: u32 = 1179;
    pub(super) const LEAFLISTUNION: u32 = 1180;
    pub(super) const RESTRICTION: u32 = 51040;
    pub(super) const YANG_NAME: u32 = 1040;
}

pub(super) fn descriptor(file: &File<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    out.bytes_field(number::NAME, file.name.as_bytes());
    out.bytes_field(number::FILE_PACKAGE, file.package.as_bytes());
    for import in &file.imports {
        out.bytes_field(number::FILE_DEPENDENCY, import.as_bytes());
    }
    types(&file.types, number::FILE_MESSAGE, number::FILE_ENUM, &mut out);
    if let Some(name) = &file.go_package {
        out.nested(number::FILE_OPTIONS, |out| {
            out.bytes_field(number::GO_PACKAGE, name.as_bytes())
        });
    }
    out.bytes_field(number::FILE_SYNTAX, b"proto3");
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
    out.bytes_field(number::NAME, message.name.as_bytes());
    let mut oneofs: Vec<_> = message.fields.iter().filter_map(|field| field.oneof).collect();
    oneofs.dedup();
    for one in &message.fields {
        out.nested(number::MESSAGE_FIELD, |out| {
            field(one, out);
            if let Some(index) = oneofs.iter().position(|&oneof| Some(oneof) == one.oneof) {
                out.varint_field(number::FIELD_ONEOF_INDEX, index as u64);
            }
        });
    }
    types(&message.types, number::MESSAGE_MESSAGE, number::MESSAGE_ENUM, out);
    for oneof in oneofs {
        out.nested(number::MESSAGE_ONEOF, |out| out.bytes_field(number::NAME, oneof.as_bytes()));
    }
}

fn field(field: &Field<'_>, out: &mut Vec<u8>) {
    let label = if field.repeated { Label::Repeated } else { Label::Optional };
    out.bytes_field(number::NAME, field.name.as_bytes());
    out.varint_field(number::FIELD_NUMBER, field.number.into());
    out.varint_field(number::FIELD_LABEL, label as u64);
    out.varint_field(number::FIELD_TYPE, field.kind as u64);
    if matches!(field.kind, Type::Message | Type::Enum) {
        out.bytes_field(number::FIELD_TYPE_NAME, field.type_name.as_bytes());
    }
    if !field.options.is_empty() {
        out.nested(number::FIELD_OPTIONS, |out| {
            field.options.iter().for_each(|one| option(one, out))
        });
    }
}

fn option(option: &FieldOption, out: &mut Vec<u8>) {
    match option {
        FieldOption::SchemaPath(path) => out.bytes_field(number::SCHEMAPATH, path.as_bytes()),
        FieldOption::LeafList => out.varint_field(number::LEAFLIST, 1),
        FieldOption::LeafListUnion => out.varint_field(number::LEAFLISTUNION, 1),
        FieldOption::Restriction(one) => out.bytes_field(number::RESTRICTION, &one.encode_to_vec()),
    }
}

fn enumeration(enumeration: &Enum<'_>, out: &mut Vec<u8>) {
    out.bytes_field(number::NAME, enumeration.name.as_bytes());
    for value in &enumeration.values {
        out.nested(number::ENUM_VALUE, |out| {
            out.bytes_field(number::NAME, value.name.as_bytes());
            out.varint_field(number::VALUE_NUMBER, i64::from(value.number) as u64);
            if let Some(name) = value.yang_name {
                out.nested(number::VALUE_OPTIONS, |out| {
                    out.bytes_field(number::YANG_NAME, name.as_bytes())
                });
            }
        });
    }
}
