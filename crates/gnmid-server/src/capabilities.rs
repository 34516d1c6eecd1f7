//! What the target offers, and a request's choice among it.

use std::collections::HashSet;

use gnmi_proto::gnmi::{CapabilityResponse, Encoding, ModelData};
use gnmid_codec::{Form, JsonStyle, typemap};
use gnmid_schema::Module;

use crate::ProtoValues;
use crate::address::Address;
use crate::lab;
use crate::status::CallError;
use crate::target::Target;
use gnmid_device::SchemaCache;

const ENCODINGS: [Encoding; 4] =
    [Encoding::Json, Encoding::JsonIetf, Encoding::Proto, Encoding::Ascii];

pub(crate) fn capabilities(target: &Target) -> CapabilityResponse {
    if let Some(player) = &target.options.replay {
        return player.capabilities().clone();
    }
    CapabilityResponse {
        supported_models: models(target),
        supported_encodings: ENCODINGS.map(i32::from).to_vec(),
        g_nmi_version: gnmi_proto::VERSION.to_owned(),
        extension: Vec::new(),
    }
}

fn models(target: &Target) -> Vec<ModelData> {
    let schema = &target.fleet.first().cache.schema;
    let own = target
        .typemap_schema
        .modules()
        .iter()
        .filter(|module| module.origin() == Some(typemap::ORIGIN));
    let own = own.filter(|module| schema.module(&module.name).is_none());
    let (families, mut seen) = (target.fleet.first().families(), HashSet::new());
    let translated = families.iter().flat_map(|family| family.cache.schema.modules());
    let lab_module: Option<&Module> = lab::module();
    let all = schema.modules().iter().chain(own).chain(translated).chain(lab_module);
    let model = |module: &Module| ModelData {
        name: module.name.to_string(),
        organization: module.organization.to_string(),
        version: module.version().to_owned(),
    };
    all.filter(|module| seen.insert((&module.name, module.version()))).map(model).collect()
}

/// The names in a request's `use_models`. A blank organization or version matches any.
pub(crate) fn chosen_models(
    target: &Target,
    wanted: &[ModelData],
) -> Result<Vec<String>, CallError> {
    let offered = if wanted.is_empty() { Vec::new() } else { models(target) };
    let check = |model: &ModelData| {
        let is_match = |module: &ModelData| {
            module.name == model.name
                && (model.organization.is_empty() || module.organization == model.organization)
                && (model.version.is_empty() || module.version == model.version)
        };
        if offered.iter().any(is_match) {
            return Ok(model.name.clone());
        }
        let ModelData { name, organization, version } = model;
        Err(CallError::Unsupported(format!(
            "use_models: no model {name:?} with organization {organization:?} and version {version:?}"
        )))
    };
    wanted.iter().map(check).collect()
}

/// How the values of one call are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Format {
    Json(JsonStyle),
    Scalars,
    Messages,
    Text,
    Lines,
}

impl Format {
    /// `takes_subtrees` says whether the client expects values larger than a leaf.
    pub(crate) fn new(
        encoding: i32,
        proto_values: ProtoValues,
        takes_subtrees: bool,
    ) -> Result<Self, CallError> {
        match (Encoding::try_from(encoding), proto_values) {
            (Ok(Encoding::Json), _) => Ok(Self::Json(JsonStyle::Plain)),
            (Ok(Encoding::JsonIetf), _) => Ok(Self::Json(JsonStyle::Ietf)),
            (Ok(Encoding::Proto), ProtoValues::Message) => Ok(Self::Messages),
            (Ok(Encoding::Proto), ProtoValues::Auto) if takes_subtrees => Ok(Self::Messages),
            (Ok(Encoding::Proto), _) => Ok(Self::Scalars),
            (Ok(Encoding::Ascii), _) => Ok(Self::Text),
            (other, _) => {
                let name = other
                    .map_or_else(|_| encoding.to_string(), |known| known.as_str_name().to_owned());
                Err(CallError::Unsupported(format!(
                    "encoding {name} is not supported: use JSON, JSON_IETF, PROTO or ASCII"
                )))
            }
        }
    }

    /// What it means in the origin of `address`.
    pub(crate) fn at(self, address: &Address) -> Result<Self, CallError> {
        match self {
            _ if !address.is_cli => Ok(self),
            Self::Text => Ok(Self::Lines),
            _ => Err(CallError::Unsupported(format!(
                "origin {} has the encoding ASCII only",
                address.spelling.origin
            ))),
        }
    }

    pub(crate) fn form(self, catalog: &SchemaCache) -> Form<'_> {
        match self {
            Self::Json(style) => Form::Json(style),
            Self::Scalars => Form::Scalars,
            Self::Text => Form::Text,
            Self::Lines => Form::Lines,
            Self::Messages => Form::Messages(catalog.mapping.get()),
        }
    }
}
