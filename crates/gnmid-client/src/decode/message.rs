//! Flattening protobuf messages.

use std::borrow::Cow;

use gnmi_proto::gnmi;
use gnmid_codec::from_gnmi_path;
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, ReflectMessage, Value};

use super::Result;
use super::layout::{self, Field, Shape};
use super::text::Text;
use super::walk::Walk;
use crate::error::DecodeError;

impl Walk<'_> {
    /// Where a spelling fits several messages, the right one is that which knows the fields:
    /// their numbers are hashes that include the module's name.
    pub(super) async fn proto_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let candidates = self.descriptors.messages(self.origin, &self.path).await?;
        let decoded = candidates.into_iter().map(|message| DynamicMessage::decode(message, bytes));
        let best = decoded.min_by_key(|decoded| {
            decoded.as_ref().map_or(usize::MAX, |message| message.unknown_fields().count())
        });
        let Some(message) = best else {
            let cause = "the target's typemap has no message for it";
            return Err(DecodeError::UnknownMessage(cause.to_owned()));
        };
        self.message(&message?)
    }

    fn message(&mut self, message: &DynamicMessage) -> Result<()> {
        self.branch(|walk| {
            for field in walk.descriptors.fields(&message.descriptor()).iter() {
                if let Some(value) = sent(message, &field.descriptor) {
                    walk.child(&field.name, field.branch(), |walk| walk.field(field, value))?;
                }
            }
            for unknown in message.unknown_fields() {
                walk.named_leaf(&format!("#{}", unknown.number()), Text::of("(unknown field)"));
            }
            Ok(())
        })
    }

    fn field(&mut self, field: &Field, value: &Value) -> Result<()> {
        let values = value.as_list().unwrap_or(std::slice::from_ref(value));
        let messages = values.iter().filter_map(Value::as_message).enumerate();
        let texts = || -> Result<Vec<_>, _> {
            values.iter().filter_map(|value| text(&field.descriptor, value).transpose()).collect()
        };
        match field.shape {
            Shape::Leaf => {
                if let Some(text) = text(&field.descriptor, value)? {
                    self.leaf(text);
                }
            }
            Shape::LeafList => self.leaf(Text::List(texts()?)),
            Shape::Bits => {
                let names: Vec<_> = texts()?.into_iter().map(Text::into_key).collect();
                self.leaf(Text::Plain(names.join(" ")));
            }
            Shape::Container(_) => {
                if let Some(message) = value.as_message() {
                    self.message(message)?;
                }
            }
            Shape::KeylessList(_) => {
                for (index, entry) in messages {
                    self.select_entry(index, Vec::new());
                    self.message(entry)?;
                }
            }
            Shape::KeyedList { entry_number, .. } => {
                for (index, pair) in messages {
                    self.keyed_entry(index, pair, entry_number)?;
                }
            }
        }
        Ok(())
    }

    fn keyed_entry(
        &mut self,
        index: usize,
        pair: &DynamicMessage,
        entry_number: u32,
    ) -> Result<()> {
        let mut keys = Vec::new();
        for Field { name, descriptor, .. } in self.descriptors.fields(&pair.descriptor()).iter() {
            // A key that was not sent is its zero, unless it is a union's other member.
            let is_key = descriptor.number() != entry_number
                && (descriptor.containing_oneof().is_none() || pair.has_field(descriptor));
            if is_key && let Some(value) = text(descriptor, &pair.get_field(descriptor))? {
                keys.push((name.clone(), value.into_key()));
            }
        }
        self.select_entry(index, keys);
        let entry = pair.get_field_by_number(entry_number);
        entry.as_deref().and_then(Value::as_message).map_or(Ok(()), |entry| self.message(entry))
    }
}

/// A field's value if it was on the wire, even as a zero.
///
/// `has_field` follows proto3 and denies zeros, but enum number 0 is a leaf's YANG default and an
/// empty list of bits is a value. Only a field that was decoded can be borrowed.
fn sent<'a>(message: &'a DynamicMessage, field: &FieldDescriptor) -> Option<&'a Value> {
    match message.get_field(field) {
        Cow::Borrowed(value) => Some(value),
        Cow::Owned(_) => None,
    }
}

/// One value of a leaf or leaf-list; `None` if it stands for no value.
fn text(field: &FieldDescriptor, value: &Value) -> Result<Option<Text>> {
    Ok(Some(match (value, field.kind()) {
        (&Value::EnumNumber(number), Kind::Enum(all)) => match all.get_value(number) {
            Some(known) => return Ok(layout::yang_name(&known).map(Text::Plain)),
            None => Text::of(number),
        },
        (Value::Message(message), _) => return message_text(message),
        (Value::Bool(flag), _) => Text::of(flag),
        (Value::I64(number), _) => Text::of(number),
        (Value::U64(number), _) => Text::of(number),
        (Value::String(text), _) => Text::of(text),
        (Value::Bytes(bytes), _) => Text::of_bytes(bytes),
        _ => return Err(unexpected(field.full_name())),
    }))
}

fn message_text(message: &DynamicMessage) -> Result<Option<Text>> {
    let descriptor = message.descriptor();
    let first = message.get_field_by_number(1);
    let second = message.get_field_by_number(2);
    match (descriptor.full_name(), first.as_deref(), second.as_deref()) {
        (layout::DECIMAL, Some(&Value::I64(digits)), Some(&Value::U32(precision))) => {
            Ok(Some(Text::of_decimal(digits, precision)))
        }
        (layout::ANY, Some(Value::String(url)), Some(Value::Bytes(bytes))) => {
            Text::of_any(url, bytes).map(Some)
        }
        (layout::PATH, ..) => {
            let path = from_gnmi_path(&message.transcode_to::<gnmi::Path>()?);
            Ok(Some(Text::Plain(path.to_instance_id())))
        }
        // A wrapper, or a member of a union leaf-list. If it is empty, it holds a zero.
        (name, ..) => {
            let chosen = descriptor.fields().find(|field| sent(message, field).is_some());
            let field =
                chosen.or_else(|| descriptor.fields().next()).ok_or_else(|| unexpected(name))?;
            match &*message.get_field(&field) {
                // Following a default could go on for ever in a recursive message.
                Value::Message(_) if !message.has_field(&field) => Ok(None),
                value => text(&field, value),
            }
        }
    }
}

fn unexpected(name: &str) -> DecodeError {
    DecodeError::Malformed(format!("{name} has a protobuf type that no YANG type maps to"))
}
