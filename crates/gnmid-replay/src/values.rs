//! Recorded values in the encoding that a client asks for.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{Encoding, ScalarArray, TypedValue};
use gnmid_codec::decimal_text;
use serde_json::Value as Json;

/// How the values of one call are written.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) encoding: Encoding,
    /// Whether it is the encoding that was recorded, so that values go out as they came.
    pub(crate) is_recorded: bool,
}

impl Style {
    pub(crate) fn is_json(self) -> bool {
        matches!(self.encoding, Encoding::Json | Encoding::JsonIetf)
    }

    /// Nothing, if the encoding cannot express the value.
    pub(crate) fn leaf(self, value: &Value) -> Option<Value> {
        match value {
            _ if self.is_recorded => Some(value.clone()),
            _ if self.is_json() => Some(self.json(to_json(value)?)),
            Value::JsonVal(json) | Value::JsonIetfVal(json) => {
                scalar(&serde_json::from_slice(json).ok()?)
            }
            _ => Some(value.clone()),
        }
    }

    pub(crate) fn json(self, json: Vec<u8>) -> Value {
        match self.encoding {
            Encoding::JsonIetf => Value::JsonIetfVal(json),
            Encoding::Json | Encoding::Proto | Encoding::Ascii | Encoding::Bytes => {
                Value::JsonVal(json)
            }
        }
    }
}

#[allow(deprecated, reason = "older targets still send floats and decimals")]
pub(crate) fn to_json(value: &Value) -> Option<Vec<u8>> {
    let json = match value {
        Value::JsonVal(json) | Value::JsonIetfVal(json) => {
            if serde_json::from_slice::<serde::de::IgnoredAny>(json).is_ok() {
                return Some(json.clone());
            }
            Json::from(String::from_utf8_lossy(json))
        }
        Value::StringVal(text) | Value::AsciiVal(text) => Json::from(text.as_str()),
        Value::IntVal(number) => Json::from(*number),
        Value::UintVal(number) => Json::from(*number),
        Value::BoolVal(flag) => Json::from(*flag),
        Value::BytesVal(bytes) => Json::from(STANDARD.encode(bytes)),
        Value::DoubleVal(number) => Json::from(*number),
        Value::FloatVal(number) => return serde_json::to_vec(number).ok(),
        Value::DecimalVal(number) => {
            return Some(decimal_text(number.digits, number.precision.into()).into_bytes());
        }
        Value::LeaflistVal(list) => {
            let items = list.element.iter().map(|item| to_json(item.value.as_ref()?));
            return Some([b"[", &*items.collect::<Option<Vec<_>>>()?.join(&b','), b"]"].concat());
        }
        Value::AnyVal(_) | Value::ProtoBytes(_) => return None,
    };
    Some(json.to_string().into_bytes())
}

fn scalar(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Bool(flag) => Value::BoolVal(*flag),
        Json::String(text) => Value::StringVal(text.clone()),
        Json::Number(number) => (number.as_u64().map(Value::UintVal))
            .or(number.as_i64().map(Value::IntVal))
            .or(number.as_f64().map(Value::DoubleVal))?,
        // A leaf of type `empty`, and a container with nothing in it.
        Json::Array(items) if items == &[Json::Null] => Value::BoolVal(true),
        Json::Object(members) if members.is_empty() => Value::BoolVal(true),
        Json::Array(items) => {
            let items = items.iter().map(|item| Some(TypedValue { value: Some(scalar(item)?) }));
            Value::LeaflistVal(ScalarArray { element: items.collect::<Option<_>>()? })
        }
        Json::Null | Json::Object(_) => return None,
    })
}

/// A JSON scalar as a key in a path.
pub(crate) fn key_text(json: &str) -> Option<String> {
    match json.as_bytes().first()? {
        b'"' => serde_json::from_str(json).ok(),
        b'{' | b'[' | b'n' => None,
        _ => Some(json.to_owned()),
    }
}
