//! The way in for every kind of value.

use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_schema::{Kind, Origin, Path, Schema};
use gnmid_store::Data;

use crate::protobuf::{self, LazyMapping};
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
    pub fn typed_value(
        self,
        value: Option<&TypedValue>,
        mapping: &LazyMapping,
    ) -> Result<Data, DecodeError> {
        let node = &self.schema[self.path.node()];
        match value.and_then(|value| value.value.as_ref()) {
            None => Err(self.error(Problem::NoValue)),
            Some(Typed::JsonVal(bytes) | Typed::JsonIetfVal(bytes)) => {
                match str::from_utf8(bytes) {
                    Ok(text) => self.json(text),
                    Err(error) => Err(self.error(Problem::Json(error.to_string()))),
                }
            }
            Some(Typed::AsciiVal(text))
                if matches!(node.kind, Kind::LeafList(_)) && text.starts_with('[') =>
            {
                self.json(text)
            }
            Some(Typed::ProtoBytes(bytes)) => {
                protobuf::decode(mapping.get(), self.path, bytes).map(Data::Branch)
            }
            Some(scalar) => scalar::decode(self.schema, node, scalar)
                .map(Data::Value)
                .map_err(|problem| self.error(problem)),
        }
    }

    pub(crate) fn error(self, problem: Problem) -> DecodeError {
        DecodeError { path: self.path.text(self.schema), line: None, problem: Box::new(problem) }
    }
}
