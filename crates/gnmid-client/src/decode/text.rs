//! Values as they are printed.
//!
//! Nothing marks a value's type, because RFC 7951 sends some numbers as strings.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_codec::decimal_text;
use gnmid_codec::protobuf::any_to_json;

use super::Result;
use crate::error::DecodeError;

pub(super) enum Text {
    /// Quoted only where it would otherwise be misread.
    Plain(String),
    /// Never quoted: JSON, or ASCII from the target.
    Verbatim(String),
    List(Vec<Text>),
}

impl Text {
    pub(super) fn of(value: impl ToString) -> Self {
        Self::Plain(value.to_string())
    }

    #[allow(deprecated, reason = "targets still send float_val and decimal_val")]
    pub(super) fn of_typed(typed: &Typed) -> Result<Self> {
        Ok(match typed {
            Typed::StringVal(text) => Self::of(text),
            Typed::AsciiVal(text) => Self::Verbatim(text.clone()),
            Typed::IntVal(number) => Self::of(number),
            Typed::UintVal(number) => Self::of(number),
            Typed::BoolVal(flag) => Self::of(flag),
            Typed::FloatVal(float) => Self::of_float(float),
            Typed::DoubleVal(double) => Self::of_float(double),
            Typed::DecimalVal(decimal) => Self::of_decimal(decimal.digits, decimal.precision),
            Typed::BytesVal(bytes) | Typed::ProtoBytes(bytes) => Self::of_bytes(bytes),
            Typed::JsonVal(json) | Typed::JsonIetfVal(json) => {
                Self::of_json(&String::from_utf8_lossy(json))
            }
            Typed::AnyVal(any) => Self::of_any(&any.type_url, &any.value)?,
            Typed::LeaflistVal(array) => {
                let members = array.element.iter().filter_map(|element| element.value.as_ref());
                Self::List(members.map(Self::of_typed).collect::<Result<_, _>>()?)
            }
        })
    }

    pub(super) fn of_bytes(bytes: &[u8]) -> Self {
        Self::Plain(STANDARD.encode(bytes))
    }

    pub(super) fn of_decimal(digits: i64, precision: u32) -> Self {
        Self::Plain(decimal_text(digits, precision.into()))
    }

    pub(super) fn of_any(url: &str, bytes: &[u8]) -> Result<Self> {
        let json = any_to_json(url, bytes)
            .map_err(|problem| DecodeError::Malformed(problem.to_string()))?;
        Ok(Self::of_json(&json))
    }

    /// Valid JSON, put on one line.
    pub(super) fn of_json(json: &str) -> Self {
        let mut is_in_string = false;
        let mut is_escaped = false;
        let kept = json.chars().filter(|&c| {
            is_in_string ^= c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_in_string || !c.is_whitespace()
        });
        Self::Verbatim(kept.collect())
    }

    /// With a fraction even when it is whole, as YANG writes a decimal.
    fn of_float(float: impl ToString) -> Self {
        let digits = float.to_string();
        let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
        Self::Plain(if is_whole { digits + ".0" } else { digits })
    }

    /// The text for a key in a path, which has its own escapes.
    pub(super) fn into_key(self) -> String {
        match self {
            Self::Plain(text) | Self::Verbatim(text) => text,
            list => list.to_string(),
        }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(text) if is_unclear(text) => f.write_str(&quoted(text)),
            Self::Plain(text) | Self::Verbatim(text) => f.write_str(text),
            Self::List(members) => {
                let show = |member: &Self| match member {
                    Self::Plain(text) if text.contains(',') => quoted(text),
                    member => member.to_string(),
                };
                write!(f, "[{}]", members.iter().map(show).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

fn is_unclear(text: &str) -> bool {
    text.is_empty()
        || text.trim() != text
        || text.starts_with(['"', '[', '{'])
        || text.contains(char::is_control)
}

/// As a JSON string, which `gnmid set` reads back.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
