//! The way in for every kind of value.

use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_schema::{Kind, Origin, Path, Schema, Value};
use gnmid_store::Data;

use crate::protobuf::{self, LazyMapping, any_to_json};
use crate::{DecodeError, Problem, scalar};

/// Reads values into data for the place that `path` names.
#[derive(Clone, Copy)]
pub struct Decoder<'a> {
    /// The models.
    pub schema: &'a Schema,
    /// Decides which top-level names there are.
    pub origin: &'a Origin,
    /// Where the value goes.
    pub path: &'a Path,
}

impl Decoder<'_> {
    /// Reads the value of a Set, in whichever field it comes.
    #[allow(deprecated, reason = "clients still send float_val and decimal_val")]
    pub fn typed_value(
        self,
        value: Option<&TypedValue>,
        mapping: &LazyMapping,
    ) -> Result<Data, DecodeError> {
        let node = &self.schema[self.path.node()];
        let Some(typed) = value.and_then(|value| value.value.as_ref()) else {
            return Err(self.error(Problem::NoValue));
        };
        let value = match typed {
            Typed::JsonVal(bytes) | Typed::JsonIetfVal(bytes) => match str::from_utf8(bytes) {
                Ok(text) => return self.json(text),
                Err(error) => Err(Problem::Json(error.to_string())),
            },
            Typed::ProtoBytes(bytes) => {
                return protobuf::decode(mapping.get(), self.path, bytes).map(Data::Branch);
            }
            Typed::AsciiVal(text)
                if matches!(node.kind, Kind::LeafList(_)) && text.starts_with('[') =>
            {
                return self.json(text);
            }
            Typed::AsciiVal(_) if node.leaf().is_none() => Err(Problem::Unsupported("ASCII")),
            Typed::AnyVal(any) if matches!(node.kind, Kind::AnyData) => {
                any_to_json(&any.type_url, &any.value).map(|json| Value::Any(json.into()))
            }
            Typed::AnyVal(_) => Err(Problem::Unsupported("any_val")),
            Typed::AsciiVal(_)
            | Typed::StringVal(_)
            | Typed::IntVal(_)
            | Typed::UintVal(_)
            | Typed::BoolVal(_)
            | Typed::BytesVal(_)
            | Typed::FloatVal(_)
            | Typed::DoubleVal(_)
            | Typed::DecimalVal(_)
            | Typed::LeaflistVal(_) => scalar::decode(self.schema, node, typed),
        };
        value.map(Data::Value).map_err(|problem| self.error(problem))
    }

    pub(crate) fn error(self, problem: Problem) -> DecodeError {
        DecodeError { path: self.path.text(self.schema), line: None, problem: Box::new(problem) }
    }
}
