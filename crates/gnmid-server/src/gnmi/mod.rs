//! gNMI's four calls, for any [`source`].
//!
//! `origins` finds the source of each path. A Get and a Subscribe ask it for readers, and a Set for
//! edits. `tree` has the readers that serve a device's tree, which most sources use.

mod extensions;
mod format;
mod get;
mod models;
mod origins;
mod outbox;
mod path;
mod read;
pub(crate) mod set;
pub mod source;
pub(crate) mod subscribe;
mod timing;
pub(crate) mod tree;
mod typemap;

use std::sync::Arc;

pub(crate) use extensions::Extensions;
use gnmid_device::{EVERY_DEVICE, Member};
pub(crate) use models::ModelSource;
pub(crate) use origins::Origins;
pub(crate) use outbox::Sent;
use tokio::sync::Semaphore;
pub(crate) use typemap::Typemap;

use crate::call::CallContext;
use crate::metrics::Metrics;
use crate::options::Options;
use crate::status::CallResult;
use crate::workers::Workers;

/// A reply is charged for once it is made, so only so many are made at a time.
const GETS_AT_ONCE: usize = 32;

/// What gNMI's calls share.
pub(crate) struct Gnmi {
    pub(crate) origins: Origins,
    pub(crate) options: Arc<Options>,
    pub(crate) metrics: Arc<Metrics>,
    feeds: tree::Feeds,
    /// For polling and encoding.
    workers: Workers,
    /// For planning, which may make a whole fleet's devices, and must not hold up samples.
    planners: Workers,
    gets: Arc<Semaphore>,
    quick_sets: tokio::sync::Mutex<()>,
    has_anydata: bool,
}

impl Gnmi {
    pub(crate) fn new(origins: Origins, options: Arc<Options>, metrics: Arc<Metrics>) -> Self {
        let fleet = origins.default.fleet().ok();
        let devices = fleet.map_or(1, |fleet| fleet.members().len());
        let mut nodes = fleet.into_iter().flat_map(|fleet| fleet.first().schema().nodes());
        let has_anydata = nodes.any(|node| matches!(node.kind, gnmid_schema::Kind::AnyData));
        Self {
            has_anydata,
            origins,
            options,
            metrics,
            feeds: tree::Feeds::default(),
            workers: Workers::for_devices(devices),
            planners: Workers::for_devices(devices),
            gets: Arc::new(Semaphore::new(GETS_AT_ONCE)),
            quick_sets: tokio::sync::Mutex::default(),
        }
    }

    /// The members of the fleet, if there is one, that a request with this target is for.
    pub(crate) fn members(
        &self,
        context: &CallContext,
        target: &str,
    ) -> CallResult<&[Arc<Member>]> {
        let Ok(fleet) = self.origins.default.fleet() else { return Ok(&[]) };
        Ok(fleet.choose(context.connection.device, self.origins.device_name(target))?)
    }

    /// The device to name in the audit trail, if devices have names.
    fn audited_device<'a>(&'a self, context: &CallContext, target: &'a str) -> Option<&'a str> {
        self.origins.default.fleet().ok().filter(|fleet| fleet.is_named())?;
        match self.members(context, target) {
            Ok([only]) if target != EVERY_DEVICE => Some(only.name()),
            _ => Some(target),
        }
    }
}

/// The target in a request's prefix.
pub(crate) fn target_of(prefix: Option<&gnmi_proto::gnmi::Path>) -> &str {
    prefix.map_or("", |prefix| &prefix.target)
}
