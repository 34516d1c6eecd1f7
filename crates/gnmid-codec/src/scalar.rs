//! Leaves as gNMI's typed scalars.

use gnmi_proto::fields::{scalar_array, typed_value};
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_schema::{Input, Kind, Node, Schema, Value, decimal_to_f64};

use crate::Problem;
use crate::wire::{FIXED_64, Wire};

/// Appends the content of a `TypedValue`.
#[inline]
pub(crate) fn encode(value: &Value, out: &mut Vec<u8>) {
    match value {
        &Value::Uint(number) => out.varint_field(typed_value::UINT_VAL, number),
        &Value::Int(number) => out.varint_field(typed_value::INT_VAL, number as u64),
        &Value::Bool(flag) => out.varint_field(typed_value::BOOL_VAL, flag.into()),
        Value::Empty => out.varint_field(typed_value::BOOL_VAL, 1),
        &Value::Decimal(digits, fraction_digits) => {
            out.tag(typed_value::DOUBLE_VAL, FIXED_64);
            out.extend(decimal_to_f64(digits, fraction_digits).to_le_bytes());
        }
        Value::Binary(bytes) => out.bytes_field(typed_value::BYTES_VAL, bytes),
        Value::List(members) => encode_members(members, out),
        Value::Any(json) => out.bytes_field(typed_value::JSON_IETF_VAL, json.as_bytes()),
        text => out.bytes_field(typed_value::STRING_VAL, text.plain().as_bytes()),
    }
}

fn encode_members(members: &[Value], out: &mut Vec<u8>) {
    out.nested(typed_value::LEAFLIST_VAL, |out| {
        for member in members {
            out.nested(scalar_array::ELEMENT, |out| encode(member, out));
        }
    });
}

pub(crate) fn decode(schema: &Schema, node: &Node, typed: &Typed) -> Result<Value, Problem> {
    match node.kind {
        Kind::Leaf(_) => member(schema, node, typed),
        Kind::LeafList(_) => {
            let Typed::LeaflistVal(array) = typed else {
                return Ok(schema.leaf_list(node, vec![member(schema, node, typed)?])?);
            };
            let members = array.element.iter().map(|element| {
                member(schema, node, element.value.as_ref().ok_or(Problem::NoValue)?)
            });
            Ok(schema.leaf_list(node, members.collect::<Result<_, _>>()?)?)
        }
        Kind::Container { .. } | Kind::List(_) | Kind::AnyData => {
            Err(Problem::Shape { expected: "JSON or proto_bytes", found: "a scalar" })
        }
    }
}

#[allow(deprecated, reason = "clients still send float_val and decimal_val")]
fn member(schema: &Schema, node: &Node, typed: &Typed) -> Result<Value, Problem> {
    let number;
    let input = match typed {
        Typed::StringVal(text) => Input::String(text),
        Typed::AsciiVal(text) => Input::Text(text),
        &Typed::IntVal(number) => Input::Int(number),
        &Typed::UintVal(number) => Input::Uint(number),
        &Typed::BoolVal(flag) => Input::Bool(flag),
        Typed::BytesVal(bytes) => Input::Bytes(bytes),
        // The shortest digits that give the float back are what its sender typed.
        Typed::FloatVal(float) => {
            number = float.to_string();
            Input::Number(&number)
        }
        Typed::DoubleVal(double) => {
            number = double.to_string();
            Input::Number(&number)
        }
        Typed::DecimalVal(decimal) => {
            number = decimal_text(decimal.digits, decimal.precision.into());
            Input::Number(&number)
        }
        Typed::LeaflistVal(_) => {
            return Err(Problem::Shape { expected: "one value", found: "a leaf-list" });
        }
        Typed::AnyVal(_) | Typed::JsonVal(_) | Typed::JsonIetfVal(_) | Typed::ProtoBytes(_) => {
            return Err(Problem::Shape { expected: "a scalar", found: "an encoded value" });
        }
    };
    Ok(schema.value(node, input)?)
}

/// `digits / 10^precision` as a number's text.
pub fn decimal_text(digits: i64, precision: u64) -> String {
    match u8::try_from(precision) {
        Ok(fraction_digits @ 1..=18) => Value::Decimal(digits, fraction_digits).to_string(),
        Ok(0) => digits.to_string(),
        _ => format!("{digits}e-{precision}"),
    }
}
