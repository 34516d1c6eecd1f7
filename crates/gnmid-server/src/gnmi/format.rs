//! How the values of one call are written.

use gnmi_proto::gnmi::Encoding;
use gnmid_codec::{Form, JsonStyle};
use gnmid_device::SchemaCache;

use crate::options::ProtoValues;
use crate::status::{CallError, CallResult};

/// How the values of one call are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is the `Form` of its name")]
pub enum Format {
    Json(JsonStyle),
    Scalars,
    Messages,
    Text,
    Lines,
}

impl Format {
    pub(super) const ENCODINGS: [Encoding; 4] =
        [Encoding::Json, Encoding::JsonIetf, Encoding::Proto, Encoding::Ascii];

    pub(super) fn new(
        encoding: i32,
        proto_values: ProtoValues,
        takes_subtrees: bool,
    ) -> CallResult<Self> {
        let unsupported = |name: &str| {
            let remedy = "use JSON, JSON_IETF, PROTO or ASCII";
            Err(CallError::Unsupported(format!("encoding {name} is not supported: {remedy}")))
        };
        match Encoding::try_from(encoding) {
            Ok(Encoding::Json) => Ok(Self::Json(JsonStyle::Plain)),
            Ok(Encoding::JsonIetf) => Ok(Self::Json(JsonStyle::Ietf)),
            Ok(Encoding::Proto) => match proto_values {
                ProtoValues::Message => Ok(Self::Messages),
                ProtoValues::Auto if takes_subtrees => Ok(Self::Messages),
                ProtoValues::Auto | ProtoValues::Scalar => Ok(Self::Scalars),
            },
            Ok(Encoding::Ascii) => Ok(Self::Text),
            Ok(Encoding::Bytes) => unsupported(Encoding::Bytes.as_str_name()),
            Err(_) => unsupported(&encoding.to_string()),
        }
    }

    pub(super) fn form(self, cache: &SchemaCache) -> Form<'_> {
        match self {
            Self::Json(style) => Form::Json(style),
            Self::Scalars => Form::Scalars,
            Self::Text => Form::Text,
            Self::Lines => Form::Lines,
            Self::Messages => Form::Messages(cache.mapping.get()),
        }
    }
}
