//! The source of the typemap, which tells the protobuf message of each path.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_codec::typemap;
use gnmid_device::{Device, Family, Fleet, SchemaCache};
use gnmid_schema::{LoadError, PathText};
use gnmid_store::Tree;
use parking_lot::Mutex;

use super::read::{Read, ReadPath};
use super::source::{Reader, Source};
use super::tree::read_shared;
use crate::status::{CallError, CallResult};

pub(crate) struct Typemap {
    fleet: Arc<Fleet>,
    /// The other sources, whose schemas it lists too.
    others: Vec<Arc<dyn Source>>,
    vendor_domain: String,
    cache: Arc<SchemaCache>,
    /// Built when it is first read. It changes only with the families.
    device: Mutex<Option<Arc<Device>>>,
}

impl Typemap {
    pub(crate) fn new(
        fleet: Arc<Fleet>,
        others: Vec<Arc<dyn Source>>,
        vendor_domain: &str,
    ) -> Result<Self, LoadError> {
        let cache = Arc::new(SchemaCache::new(Arc::new(typemap::schema()?), Vec::new()));
        let vendor_domain = vendor_domain.to_owned();
        Ok(Self { fleet, others, vendor_domain, cache, device: Mutex::default() })
    }

    /// Has the fleet serve just these families from now on, and lists them.
    pub(crate) fn set_families(&self, families: &[Arc<Family>]) -> CallResult<()> {
        let device = self.device.lock();
        self.fleet.set_families(families);
        let Some(device) = &*device else { return Ok(()) };
        device.write_state(|tree| self.tree().map(|new| *tree = new)).map(drop)
    }

    fn device(&self) -> CallResult<Arc<Device>> {
        let mut slot = self.device.lock();
        if let Some(device) = &*slot {
            return Ok(device.clone());
        }
        let device = Device::without_backend(
            self.tree()?,
            self.cache.clone(),
            self.fleet.first().clock.clone(),
        );
        device.keep_history_from_the_beginning();
        Ok(slot.insert(Arc::new(device)).clone())
    }

    fn tree(&self) -> CallResult<Tree> {
        let native = self.fleet.first();
        let families = native.families();
        let mut origins = BTreeMap::new();
        for family in &families {
            for name in family.origin_names(native.schema()) {
                if let Some((device, origin)) = native.find_family(name, &PathText::default())
                    && Arc::ptr_eq(&device.cache, &family.cache)
                {
                    origins.insert(name, (family.cache.mapping.get(), origin));
                }
            }
        }
        let others = self.others.iter().flat_map(|it| it.origins().iter().zip(it.schemas()));
        let others: Vec<_> = others.collect();
        for (name, cache) in &others {
            origins.insert(name, (cache.mapping.get(), cache.schema.whole()));
        }
        let (models, own) = (native.cache.mapping.get(), self.cache.mapping.get());
        typemap::build(models, own, origins, &self.vendor_domain).map_err(CallError::internal)
    }
}

impl Source for Typemap {
    fn origins(&self) -> &'static [&'static str] {
        &[typemap::ORIGIN, typemap::MODULE]
    }

    fn schemas(&self) -> Vec<Arc<SchemaCache>> {
        vec![self.cache.clone()]
    }

    /// No rule hides it, since it holds nothing but the models' names.
    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        read_shared(read, paths, &self.device()?)
    }
}
