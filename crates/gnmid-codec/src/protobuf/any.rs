//! Anydata, which the tree holds as JSON, as `google.protobuf.Any`.
//!
//! JSON travels in a `gnmi.TypedValue`. Any other message is kept as
//! `{"@type": URL, "value": BASE64}`, and goes out again as it came.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gnmi_proto::fields::any::{TYPE_URL, VALUE};
use gnmi_proto::fields::typed_value;
use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use prost::Message;
use serde_json::value::RawValue;

use crate::Problem;
use crate::wire::Wire;

const TYPED_VALUE_URL: &str = "type.googleapis.com/gnmi.TypedValue";

/// Appends the content of an `Any`.
pub(super) fn json_to_any(json: &str, out: &mut Vec<u8>) {
    if let Some((url, bytes)) = opaque_message(json) {
        out.bytes_field(TYPE_URL, url.as_bytes());
        out.bytes_field(VALUE, &bytes);
    } else {
        out.bytes_field(TYPE_URL, TYPED_VALUE_URL.as_bytes());
        out.nested(VALUE, |out| out.bytes_field(typed_value::JSON_IETF_VAL, json.as_bytes()));
    }
}

fn opaque_message(json: &str) -> Option<(String, Vec<u8>)> {
    let mut members: std::collections::HashMap<String, String> = serde_json::from_str(json).ok()?;
    let (url, value) = (members.remove("@type")?, members.remove("value")?);
    (members.is_empty() && url != TYPED_VALUE_URL).then_some((url, STANDARD.decode(value).ok()?))
}

/// The JSON for an `Any` with this type URL and value.
#[allow(deprecated, reason = "every kind of value is named")]
pub fn any_to_json(url: &str, bytes: &[u8]) -> Result<String, Problem> {
    if url != TYPED_VALUE_URL {
        return Ok(serde_json::json!({ "@type": url, "value": STANDARD.encode(bytes) }).to_string());
    }
    let typed = TypedValue::decode(bytes).map_err(|error| Problem::Protobuf(error.to_string()))?;
    let not_json =
        Problem::Shape { expected: "JSON in the gnmi.TypedValue", found: "another value" };
    let Some(value) = typed.value else { return Err(not_json) };
    match value {
        Typed::JsonVal(json) | Typed::JsonIetfVal(json) => {
            match serde_json::from_slice::<&RawValue>(&json) {
                Ok(json) => Ok(json.get().to_owned()),
                Err(error) => Err(Problem::Json(error.to_string())),
            }
        }
        Typed::ProtoBytes(_)
        | Typed::AsciiVal(_)
        | Typed::AnyVal(_)
        | Typed::StringVal(_)
        | Typed::IntVal(_)
        | Typed::UintVal(_)
        | Typed::BoolVal(_)
        | Typed::BytesVal(_)
        | Typed::FloatVal(_)
        | Typed::DoubleVal(_)
        | Typed::DecimalVal(_)
        | Typed::LeaflistVal(_) => Err(not_json),
    }
}
