//! The `--encoding` flag.

use gnmi_proto::gnmi::Encoding;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum EncodingFlag {
    /// Protobuf messages and typed scalars
    Proto,
    /// Plain JSON
    Json,
    /// RFC 7951 JSON
    #[value(name = "json_ietf", alias = "json-ietf")]
    JsonIetf,
    /// Text, printed as it comes
    Ascii,
}

impl EncodingFlag {
    pub(super) fn number(self) -> i32 {
        i32::from(match self {
            Self::Proto => Encoding::Proto,
            Self::Json => Encoding::Json,
            Self::JsonIetf => Encoding::JsonIetf,
            Self::Ascii => Encoding::Ascii,
        })
    }
}
