//! Everything that one server answers for: the device, and the typemap, tables and views beside it.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_codec::protobuf::Mapping;
use gnmid_codec::typemap;
use gnmid_schema::{PathText, Schema};
use gnmid_store::Tree;
use parking_lot::Mutex;
use tokio::sync::{Semaphore, watch};

use crate::address::find_family;
use crate::limits::{AnydataCheck, Memory};
use crate::metrics::Metrics;
use crate::reflection::Index;
use crate::set::Gate;
use crate::sonic_db::SonicDb;
use crate::status::CallError;
use crate::subscribe::Feeds;
use crate::{Device, Family, Options};

/// A reply is charged for once it is made, so only so many are made at a time.
const GETS_AT_ONCE: usize = 32;

pub(crate) struct Target {
    pub(crate) device: Arc<Device>,
    pub(crate) options: Options,
    pub(crate) feeds: Feeds,
    pub(crate) gate: Gate,
    pub(crate) quick_sets: tokio::sync::Mutex<()>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) memory: Memory,
    pub(crate) get_turns: Arc<Semaphore>,
    pub(crate) anydata_check: Option<AnydataCheck>,
    /// Becomes true when the server stops.
    pub(crate) stopping: watch::Receiver<bool>,
    /// Only a device with SONiC's models has it.
    pub(crate) sonic_db: Option<SonicDb>,
    pub(crate) typemap_schema: Arc<Schema>,
    described: Mutex<Descriptions>,
}

/// What describes the messages of all the models. Each is built when it is first asked for.
#[derive(Default)]
struct Descriptions {
    typemap: Option<Arc<Device>>,
    reflection: Option<Arc<Index>>,
}

impl Target {
    pub(crate) fn new(
        device: Arc<Device>,
        typemap_schema: Schema,
        sonic_db: Option<SonicDb>,
        mut options: Options,
        stopping: watch::Receiver<bool>,
    ) -> Self {
        device.keep_history(options.history);
        device.set_families(&std::mem::take(&mut options.families), options.history);
        let typemap_schema = Arc::new(typemap_schema);
        Self {
            metrics: Arc::default(),
            memory: Memory::new(&options.limits),
            get_turns: Arc::new(Semaphore::new(GETS_AT_ONCE)),
            anydata_check: AnydataCheck::new(&device.catalog.schema, &options.limits),
            device,
            options,
            feeds: Feeds::default(),
            gate: Gate::default(),
            quick_sets: tokio::sync::Mutex::default(),
            stopping,
            sonic_db,
            typemap_schema,
            described: Mutex::default(),
        }
    }

    /// Ends when the server stops.
    pub(crate) async fn stopped(&self) {
        let _ = self.stopping.clone().wait_for(|&is_stopping| is_stopping).await;
    }

    /// Serves just these families from now on.
    pub(crate) fn set_families(&self, families: &[Arc<Family>]) -> Result<(), CallError> {
        let mut described = self.described.lock();
        self.device.set_families(families, self.options.history);
        described.reflection = None;
        let Some(typemap) = &described.typemap else { return Ok(()) };
        typemap.write_state(|tree| self.typemap_tree().map(|new| *tree = new)).map(drop)
    }

    /// The typemap as a device, which changes only with the families.
    pub(crate) fn typemap(&self) -> Result<Arc<Device>, CallError> {
        let typemap = &mut self.described.lock().typemap;
        if let Some(built) = typemap {
            return Ok(built.clone());
        }
        Ok(typemap.insert(Arc::new(self.device.companion(self.typemap_tree()?, true)?)).clone())
    }

    /// What reflection answers from.
    pub(crate) fn reflection(&self) -> Result<Arc<Index>, CallError> {
        let typemap = self.typemap()?;
        let build = || {
            let views = self.device.views();
            let devices = [&self.device, &typemap].into_iter().chain(views.iter());
            Arc::new(Index::new(devices.map(|device| device.catalog.mapping.get())))
        };
        Ok(self.described.lock().reflection.get_or_insert_with(build).clone())
    }

    fn typemap_tree(&self) -> Result<Tree, CallError> {
        let (own, native) = (Mapping::new(self.typemap_schema.clone()), &self.device.catalog);
        let domain = self.options.vendor_domain.as_deref();
        let domain = domain.unwrap_or(typemap::DEFAULT_VENDOR_DOMAIN);
        let (families, mut translated) = (self.device.families(), BTreeMap::new());
        for family in &families {
            for name in family.origin_names(&native.schema) {
                let served = find_family(&self.device, name, &PathText::default());
                let is_its = |view: &Device| Arc::ptr_eq(&view.catalog, &family.catalog);
                if let Some((_, origin)) = served.filter(|(view, _)| is_its(view)) {
                    translated.insert(name, (family.catalog.mapping.get(), origin));
                }
            }
        }
        typemap::build(native.mapping.get(), &own, translated, domain)
            .map_err(|error| CallError::Internal(error.to_string()))
    }
}
