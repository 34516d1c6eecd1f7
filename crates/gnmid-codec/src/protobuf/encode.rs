//! Writing messages straight from the tree.

use gnmi_proto::fields::{decimal64_value, uint_value};
use gnmid_schema::{Key, Node, PathText, Value};
use gnmid_store::{Item, View};
use prost::Message;

use super::any::json_to_any;
use super::mapping::{Content, Field, Mapping};
use crate::to_gnmi_path;
use crate::wire::{Wire, zigzag};

/// Every scalar's wrapper gives its value the same number.
pub(super) const WRAPPED_VALUE: u32 = uint_value::VALUE;

impl Mapping {
    /// Appends the message for what `view` shows, without the children for which `skip` holds.
    ///
    /// Zeros are written out, so that a reader who merges messages sees a value return to zero.
    pub(crate) fn encode(&self, view: View<'_>, skip: fn(&Node) -> bool, out: &mut Vec<u8>) {
        for (node, item) in view.children().filter(|(node, _)| !node.is_key() && !skip(node)) {
            self.child(node, item, out);
        }
    }

    #[inline]
    fn child(&self, node: &Node, item: Item<'_>, out: &mut Vec<u8>) {
        let fields = self.fields_of(node.id);
        match (item, fields) {
            // Counters are most of what is streamed.
            (
                Item::Value(&Value::Uint(count)),
                [field @ Field { content: Content::Wrapped(_), .. }],
            ) => out.wrapped_varint(field.number, WRAPPED_VALUE, count),
            (Item::Value(Value::List(members)), [field]) => self.leaf_list(field, members, out),
            (Item::Value(value), _) => self.leaf(fields, value, out),
            (Item::Branch(view), [field]) => self.branch(field, view, out),
            (Item::List(list), [field]) => {
                for (_, entry) in list.entries() {
                    if let Item::Branch(entry) = entry {
                        self.branch(field, entry, out);
                    }
                }
            }
            _ => {}
        }
    }

    fn branch(&self, field: &Field, view: View<'_>, out: &mut Vec<u8>) {
        if !view.has_content() {
            return;
        }
        out.nested(field.number, |out| {
            let Content::Keyed(_) = field.content else {
                return self.encode(view, |_| false, out);
            };
            let keys = view.node().keys();
            for (&key, value) in std::iter::zip(keys, view.key().map_or(&[][..], Key::values)) {
                self.leaf(self.fields_of(key), value, out);
            }
            out.nested(keys.len() as u32 + 1, |out| self.encode(view, |_| false, out));
        });
    }

    fn leaf_list(&self, field: &Field, members: &[Value], out: &mut Vec<u8>) {
        match field.content {
            Content::Enum(_) => self.packed(field, members.iter().filter_map(label), out),
            Content::Union(union) => {
                for member in members {
                    out.nested(field.number, |out| {
                        self.leaf(&self.message(union).fields, member, out)
                    });
                }
            }
            _ => {
                for member in members {
                    self.value(field, member, out);
                }
            }
        }
    }

    /// Writes `value` to the one of a leaf's fields that holds it.
    #[inline]
    fn leaf(&self, fields: &[Field], value: &Value, out: &mut Vec<u8>) {
        let field = match fields {
            [only] => Some(only),
            union => union.iter().find(|field| field.holds(value)),
        };
        if let Some(field) = field {
            self.value(field, value, out);
        }
    }

    #[inline]
    fn value(&self, field: &Field, value: &Value, out: &mut Vec<u8>) {
        match (field.content, value) {
            (Content::Wrapped(_), _) => {
                out.nested(field.number, |out| bare(WRAPPED_VALUE, value, out))
            }
            (Content::Enum(id), _) => {
                if let Some(number) =
                    label(value).and_then(|label| self.enumeration(id).number_of(label))
                {
                    out.varint_field(field.number, i64::from(number) as u64);
                }
            }
            (Content::Bits(_), Value::Bits(names)) => {
                self.packed(field, names.split_ascii_whitespace(), out)
            }
            (Content::Decimal, &Value::Decimal(digits, precision)) => {
                out.nested(field.number, |out| {
                    out.varint_field(decimal64_value::DIGITS, digits as u64);
                    out.varint_field(decimal64_value::PRECISION, precision.into());
                })
            }
            (Content::Path, Value::InstanceId(text)) => {
                let path = to_gnmi_path(PathText::from_instance_id(text).unwrap_or_default());
                out.bytes_field(field.number, &path.encode_to_vec());
            }
            (Content::Any, Value::Any(json)) => {
                out.nested(field.number, |out| json_to_any(json, out))
            }
            _ => bare(field.number, value, out),
        }
    }

    fn packed<'a>(&self, field: &Field, labels: impl Iterator<Item = &'a str>, out: &mut Vec<u8>) {
        let (Content::Enum(id) | Content::Bits(id)) = field.content else { return };
        let numbers = labels.filter_map(|label| self.enumeration(id).number_of(label));
        out.nested(field.number, |out| {
            for number in numbers {
                out.varint(i64::from(number) as u64);
            }
        });
    }
}

fn label(value: &Value) -> Option<&str> {
    match value {
        Value::Enum(enumerator) => Some(&enumerator.name),
        Value::Identity(identity) => Some(&identity.name),
        _ => None,
    }
}

#[inline]
fn bare(number: u32, value: &Value, out: &mut Vec<u8>) {
    match value {
        &Value::Uint(unsigned) => out.varint_field(number, unsigned),
        &Value::Int(signed) => out.varint_field(number, zigzag(signed)),
        &Value::Bool(flag) => out.varint_field(number, flag.into()),
        Value::Empty => out.varint_field(number, 1),
        Value::Binary(bytes) => out.bytes_field(number, bytes),
        text => out.bytes_field(number, text.plain().as_bytes()),
    }
}
