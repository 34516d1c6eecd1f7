//! Everything that one server answers for: the device, and the typemap and tables beside it.

use std::sync::{Arc, OnceLock};

use gnmid_codec::protobuf::Mapping;
use gnmid_codec::typemap;
use gnmid_schema::Schema;
use tokio::sync::{Semaphore, watch};

use crate::limits::{AnydataCheck, Memory};
use crate::metrics::Metrics;
use crate::set::Gate;
use crate::sonic_db::SonicDb;
use crate::status::CallError;
use crate::subscribe::Feeds;
use crate::{Device, Options};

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
    typemap: OnceLock<Result<Arc<Device>, String>>,
}

impl Target {
    pub(crate) fn new(
        device: Arc<Device>,
        typemap_schema: Schema,
        sonic_db: Option<SonicDb>,
        options: Options,
        stopping: watch::Receiver<bool>,
    ) -> Self {
        device.keep_history(options.history);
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
            typemap: OnceLock::new(),
        }
    }

    /// Ends when the server stops.
    pub(crate) async fn stopped(&self) {
        let _ = self.stopping.clone().wait_for(|&is_stopping| is_stopping).await;
    }

    /// The typemap as a device that never changes. It is built when first asked for.
    pub(crate) fn typemap(&self) -> Result<Arc<Device>, CallError> {
        let build = || {
            let own = Mapping::new(self.typemap_schema.clone());
            let domain = self.options.vendor_domain.as_deref();
            let domain = domain.unwrap_or(typemap::DEFAULT_VENDOR_DOMAIN);
            let tree = typemap::build(self.device.catalog.mapping.get(), &own, domain)?;
            self.device.companion(tree, true)
        };
        let built =
            self.typemap.get_or_init(|| build().map(Arc::new).map_err(|error| error.to_string()));
        built.clone().map_err(CallError::Internal)
    }
}
