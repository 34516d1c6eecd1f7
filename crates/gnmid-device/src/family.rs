//! Model families: the device's data, served under other YANG modules.
//!
//! A [`Family`] is all that follows from the schemas, and any number of devices can share it. Each
//! device that serves it has a second, translated device beside it.

use std::collections::BTreeSet;
use std::sync::Arc;

use gnmid_codec::protobuf::{LazyMapping, family_package};
use gnmid_schema::{NodeId, OPENCONFIG, Origin, PathError, PathText, Schema};
use gnmid_translate::Translator;

use crate::schema_cache::SchemaCache;

/// A translator, made ready to serve.
pub struct Family {
    pub(crate) translator: Translator,
    /// What follows from its own schema.
    pub cache: Arc<SchemaCache>,
    /// Each node that shows something polled, with the native node to poll for it.
    polls: Vec<(NodeId, NodeId)>,
}

/// Why a family cannot be served.
#[derive(Debug, thiserror::Error)]
pub enum FamilyError {
    /// Its name is taken by the native models, or by the target itself.
    #[error("the family {0:?} cannot be served: this target has an origin of that name already")]
    OriginTaken(String),
    /// Its name is another's, or would be as a protobuf package.
    #[error("the family {0:?} cannot be served beside the family {1:?}: give it another name")]
    NameTaken(String, String),
}

impl Family {
    /// For the devices that share `native`. Its name must not be among the `reserved` origins.
    pub fn new(
        translator: Translator,
        native: &SchemaCache,
        reserved: &[&str],
    ) -> Result<Self, FamilyError> {
        let name = translator.family();
        let is_native = |origin: Origin| name != OPENCONFIG || !origin.roots().is_empty();
        if name.is_empty()
            || reserved.contains(&name)
            || native.schema.origin(name).is_some_and(is_native)
        {
            return Err(FamilyError::OriginTaken(name.to_owned()));
        }
        let schema = translator.schema().clone();
        let mut polls = BTreeSet::new();
        for &polled in &native.polled {
            polls.extend(translator.family_nodes(polled).into_iter().map(|own| (own, polled)));
        }
        let polled = polls.iter().map(|&(own, _)| own).collect();
        let mapping = LazyMapping::in_package(schema.clone(), family_package(name));
        let cache = Arc::new(SchemaCache::with_mapping(schema, mapping, polled));
        Ok(Self { translator, cache, polls: polls.into_iter().collect() })
    }

    /// The origin that it is served under.
    pub fn name(&self) -> &str {
        self.translator.family()
    }

    /// Refuses to be served together with `other`, if their names would clash.
    pub fn check_beside(&self, other: &Self) -> Result<(), FamilyError> {
        if family_package(self.name()) == family_package(other.name()) {
            return Err(FamilyError::NameTaken(self.name().to_owned(), other.name().to_owned()));
        }
        Ok(())
    }

    /// The native nodes to poll for these of its own.
    pub(crate) fn native_polls(&self, polled: &[NodeId]) -> Vec<NodeId> {
        let wanted = self.polls.iter().filter(|(own, _)| polled.contains(own));
        wanted.map(|&(_, native)| native).collect()
    }

    /// Its own name, and those of its modules with top-level nodes that `native` has no origin for.
    pub fn origin_names(&self, native: &Schema) -> BTreeSet<&str> {
        let schema = &self.cache.schema;
        let origin = self.translator.origin();
        let tops = origin.roots().iter().map(|&top| &*schema[schema[top].module].name);
        tops.filter(|name| self.origin(native, name).is_some()).chain([self.name()]).collect()
    }

    /// What the origin `name` selects of it. The native models have the first claim to a module.
    pub(crate) fn origin(&self, native: &Schema, name: &str) -> Option<Origin> {
        let schema = &self.cache.schema;
        if name == self.name() {
            return Some(self.translator.origin());
        }
        let own = schema.module(name).and_then(|_| schema.origin(name))?;
        let is_free = |taken: Origin| taken.roots().is_empty() && !own.roots().is_empty();
        native.origin(name).is_none_or(is_free).then_some(own)
    }

    /// Whether a path with no origin is its own: OpenConfig's, and unknown to the native models.
    pub(crate) fn takes_unnamed(&self, native: &Schema, path: &PathText) -> bool {
        let Some(top) = path.0.first().filter(|_| self.name() == OPENCONFIG) else { return false };
        let own = &self.cache.schema;
        if own.child(NodeId::ROOT, &top.name).is_none() {
            return false;
        }
        let whole = native.whole();
        match whole.child(native, NodeId::ROOT, &top.name) {
            Err(PathError::Unknown { .. }) => true,
            _ => {
                !whole.has_path(native, &path.0) && self.translator.origin().has_path(own, &path.0)
            }
        }
    }
}
