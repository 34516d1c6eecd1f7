//! The flags `--encoding` and `--origin`, which several commands have.

use gnmi_proto::gnmi::{self, Encoding};
use gnmid_client::FullPath;
use gnmid_codec::to_gnmi_path;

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
    pub(super) fn encoding(self) -> Encoding {
        match self {
            Self::Proto => Encoding::Proto,
            Self::Json => Encoding::Json,
            Self::JsonIetf => Encoding::JsonIetf,
            Self::Ascii => Encoding::Ascii,
        }
    }
}

#[derive(clap::Args)]
pub(super) struct OriginFlag {
    /// The origin of every path that is not written as ORIGIN:/PATH
    #[arg(long, value_name = "NAME")]
    origin: Option<String>,
}

impl OriginFlag {
    pub(super) fn apply(&self, path: &FullPath) -> gnmi::Path {
        let origin = match &self.origin {
            Some(default) if path.origin.is_empty() => default,
            _ => &path.origin,
        };
        gnmi::Path { origin: origin.clone(), ..to_gnmi_path(path.text.clone()) }
    }
}
