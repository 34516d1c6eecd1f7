//! Everything that one server answers for: the devices, and the typemap and tables beside them.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmi_proto::gnmi;
use gnmid_codec::protobuf::Mapping;
use gnmid_codec::typemap;
use gnmid_device::SchemaCache;
use gnmid_schema::{PathText, Schema};
use gnmid_store::Tree;
use parking_lot::Mutex;
use tokio::sync::{Semaphore, watch};

use crate::access::Caller;
use crate::lab::{self, Lab};
use crate::limits::{AnydataCheck, Exceeded, Limit, Limits, Memory};
use crate::metrics::Metrics;
use crate::reflection::Index;
use crate::sonic_db::{self, SonicDb};
use crate::status::CallError;
use crate::subscribe::{Feeds, Workers};
use crate::{Device, Family, Fleet, Member, Options, Player};

/// A reply is charged for once it is made, so only so many are made at a time.
const GETS_AT_ONCE: usize = 32;

pub(crate) struct Target {
    pub(crate) fleet: Arc<Fleet>,
    pub(crate) options: Options,
    pub(crate) feeds: Feeds,
    /// For polling and encoding.
    pub(crate) workers: Workers,
    /// For planning, which may make a whole fleet's devices, and must not hold up samples.
    pub(crate) planners: Workers,
    pub(crate) quick_sets: tokio::sync::Mutex<()>,
    pub(crate) lab: Arc<Lab>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) memory: Memory,
    pub(crate) get_turns: Arc<Semaphore>,
    pub(crate) anydata_check: Option<AnydataCheck>,
    /// Becomes true when the server stops.
    pub(crate) stopping: watch::Receiver<bool>,
    /// Only devices with SONiC's models have it.
    sonic_db: Option<sonic_db::Design>,
    databases: Mutex<BTreeMap<u32, Arc<SonicDb>>>,
    pub(crate) typemap_schema: Arc<Schema>,
    described: Mutex<Descriptions>,
}

/// What describes the messages of all the models. Each is built when it is first asked for.
#[derive(Default)]
struct Descriptions {
    typemap: Option<Arc<Device>>,
    reflection: Option<Arc<Index>>,
}

/// Among a request's extensions if it came to one device's own port: that device's index.
#[derive(Clone, Copy)]
pub(crate) struct Port(pub(crate) usize);

/// The devices that a request is for.
#[derive(Clone, Copy)]
pub(crate) struct Chosen<'a> {
    pub(crate) first: &'a Arc<Member>,
    pub(crate) all: &'a [Arc<Member>],
    pub(crate) is_wildcard: bool,
}

impl Chosen<'_> {
    /// Each path counts once for each device.
    pub(crate) fn check_paths(&self, paths: usize, limits: &Limits) -> Result<(), Exceeded> {
        Limit::Paths.check(paths.saturating_mul(self.all.len()), limits.paths)
    }

    /// Refuses a call while one of them reboots.
    pub(crate) fn check_up(&self) -> Result<(), CallError> {
        let mut made = self.all.iter().filter_map(|member| member.device_if_made());
        if made.any(|device| device.is_rebooting()) { Err(CallError::Rebooting) } else { Ok(()) }
    }
}

impl Target {
    pub(crate) fn new(
        fleet: Arc<Fleet>,
        typemap_schema: Schema,
        sonic_db: Option<sonic_db::Design>,
        mut options: Options,
        stopping: watch::Receiver<bool>,
    ) -> Self {
        fleet.start(std::mem::take(&mut options.families), options.history);
        let typemap_schema = Arc::new(typemap_schema);
        Self {
            lab: Lab::new(),
            metrics: Arc::default(),
            memory: Memory::new(&options.limits),
            get_turns: Arc::new(Semaphore::new(GETS_AT_ONCE)),
            anydata_check: AnydataCheck::new(fleet.first().schema(), &options.limits),
            workers: Workers::for_devices(fleet.members().len()),
            planners: Workers::for_devices(fleet.members().len()),
            fleet,
            options,
            feeds: Feeds::default(),
            quick_sets: tokio::sync::Mutex::default(),
            stopping,
            sonic_db,
            databases: Mutex::default(),
            typemap_schema,
            described: Mutex::default(),
        }
    }

    /// The devices that a request with this prefix is for.
    pub(crate) fn choose(
        &self,
        caller: &Caller,
        prefix: Option<&gnmi::Path>,
    ) -> Result<Chosen<'_>, CallError> {
        let name = prefix.map_or("", |prefix| &prefix.target);
        // SONiC's collectors put a database there, which leaves the device unnamed.
        let is_database = self.sonic_db.is_some() && sonic_db::is_addressed("", name);
        let name = if is_database { "" } else { name };
        let all = self.fleet.choose(caller.port.map(|Port(index)| index), name)?;
        Ok(Chosen { first: &all[0], all, is_wildcard: self.fleet.is_wildcard(name) })
    }

    /// The raw databases of `member`, if it has SONiC's models.
    pub(crate) fn sonic_db(&self, member: &Member) -> Result<Option<Arc<SonicDb>>, CallError> {
        let Some(design) = &self.sonic_db else { return Ok(None) };
        let mut databases = self.databases.lock();
        if let Some(started) = databases.get(&member.number()) {
            return Ok(Some(started.clone()));
        }
        let started = Arc::new(design.start(member.device()?, &self.options));
        databases.insert(member.number(), started.clone());
        Ok(Some(started))
    }

    /// The replay that answers a read of these paths, if one does. The origin `gnmid` stays live.
    pub(crate) fn player<'a>(
        &self,
        prefix: Option<&gnmi::Path>,
        paths: impl IntoIterator<Item = Option<&'a gnmi::Path>>,
    ) -> Option<&Arc<Player>> {
        self.options.replay.as_ref().filter(|_| !lab::is_own(prefix, paths))
    }

    /// Ends when the server stops.
    pub(crate) async fn stopped(&self) {
        let _ = self.stopping.clone().wait_for(|&is_stopping| is_stopping).await;
    }

    /// Serves just these families from now on.
    pub(crate) fn set_families(&self, families: &[Arc<Family>]) -> Result<(), CallError> {
        let mut described = self.described.lock();
        self.fleet.set_families(families);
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
        let cache = Arc::new(SchemaCache::new(self.typemap_schema.clone(), Vec::new()));
        let device = Device::without_backend(self.typemap_tree()?, cache, self.fleet.first().clock);
        device.keep_history_from_the_beginning();
        Ok(typemap.insert(Arc::new(device)).clone())
    }

    /// What reflection answers from.
    pub(crate) fn reflection(&self) -> Result<Arc<Index>, CallError> {
        let typemap = self.typemap()?;
        let reflection = &mut self.described.lock().reflection;
        if let Some(built) = reflection {
            return Ok(built.clone());
        }
        let (families, lab) = (self.fleet.first().families(), lab::mapping()?);
        let caches = [&self.fleet.first().cache, &typemap.cache].into_iter();
        let caches = caches.chain(families.iter().map(|family| &family.cache));
        let mappings = caches.map(|cache| cache.mapping.get()).chain([&lab]);
        Ok(reflection.insert(Arc::new(Index::new(mappings))).clone())
    }

    fn typemap_tree(&self) -> Result<Tree, CallError> {
        let (own, native) = (Mapping::new(self.typemap_schema.clone()), &self.fleet.first().cache);
        let domain = self.options.vendor_domain.as_deref();
        let domain = domain.unwrap_or(typemap::DEFAULT_VENDOR_DOMAIN);
        let (families, mut translated) = (self.fleet.first().families(), BTreeMap::new());
        for family in &families {
            for name in family.origin_names(&native.schema) {
                let served = self.fleet.first().find_family(name, &PathText::default());
                let is_its = |view: &Device| Arc::ptr_eq(&view.cache, &family.cache);
                if let Some((_, origin)) = served.filter(|(view, _)| is_its(view)) {
                    translated.insert(name, (family.cache.mapping.get(), origin));
                }
            }
        }
        let lab = lab::mapping()?;
        translated.insert(lab::ORIGIN, (&lab, lab.schema().whole()));
        typemap::build(native.mapping.get(), &own, translated, domain)
            .map_err(|error| CallError::Internal(error.to_string()))
    }
}
