//! The one table from an origin's name to its source.

use std::sync::Arc;

use gnmi_proto::gnmi::{CapabilityResponse, ModelData};
use gnmid_device::SchemaCache;
use gnmid_schema::{Module, NodeId};

use super::source::{DefaultSource, Source};

pub(crate) struct Origins {
    pub(crate) default: Arc<dyn DefaultSource>,
    others: Vec<Arc<dyn Source>>,
    pub(crate) by_name: Vec<(&'static str, Arc<dyn Source>)>,
}

impl Origins {
    pub(crate) fn new(default: Arc<dyn DefaultSource>, others: Vec<Arc<dyn Source>>) -> Self {
        let mut by_name = Vec::new();
        for source in others.iter().chain([&(default.clone() as Arc<dyn Source>)]) {
            by_name.extend(source.origins().iter().map(|&name| (name, source.clone())));
        }
        Self { default, others, by_name }
    }

    /// The source of a path with this origin, in a request with this target.
    pub(super) fn source(&self, origin: &str, target: &str) -> &dyn Source {
        let found = match origin {
            "" => self.others.iter().find(|source| source.claims_target(target)),
            _ => self.by_name.iter().find(|(name, _)| *name == origin).map(|(_, source)| source),
        };
        found.map_or(&*self.default, |source| &**source)
    }

    /// The device that `target` names, which is none if it names a part of a source.
    pub(crate) fn device_name<'a>(&self, target: &'a str) -> &'a str {
        if self.others.iter().any(|source| source.claims_target(target)) { "" } else { target }
    }

    pub(super) fn has_plain_keys(&self, origin: &str, target: &str) -> bool {
        self.others.iter().any(|source| source.has_plain_keys(origin, target))
    }

    pub(crate) fn schemas(&self) -> Vec<Arc<SchemaCache>> {
        let mut schemas = self.default.schemas();
        schemas.extend(self.others.iter().flat_map(|source| source.schemas()));
        schemas
    }

    /// Of the other sources' modules, only those with data are listed, and not their imports.
    pub(crate) fn capabilities(&self) -> CapabilityResponse {
        let mut models = Vec::new();
        for cache in self.others.iter().flat_map(|source| source.schemas()) {
            let tops = cache.schema.children(NodeId::ROOT).iter();
            models.extend(tops.map(|top| model_data(&cache.schema[top.module])));
        }
        models.dedup();
        self.default.capabilities(models)
    }
}

pub(super) fn model_data(module: &Module) -> ModelData {
    ModelData {
        name: module.name.to_string(),
        organization: module.organization.to_string(),
        version: module.version().to_owned(),
    }
}
