//! What a service knows of one call.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use gnmid_device::{Device, Fleet};
use hyper::header::{HeaderName, HeaderValue};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::time::Instant;

use crate::auth::Caller;
use crate::limits::{Lease, Limits, Memory, ReplySize, RequestKind};
use crate::metrics::Metrics;
use crate::status::{CallError, CallResult};
use crate::transport::Connection;

/// What all the calls of a server share.
pub(crate) struct Shared {
    pub(crate) fleet: Option<Arc<Fleet>>,
    pub(crate) limits: Limits,
    pub(crate) memory: Memory,
    pub(crate) metrics: Arc<Metrics>,
}

/// The caller, the device and the memory of one call. Work that goes on after its client has left
/// keeps it, and so stays within the limits.
pub struct CallContext {
    /// Who sent it.
    pub caller: Caller,
    pub(crate) connection: Arc<Connection>,
    pub(super) shared: Arc<Shared>,
    pub(crate) kind: RequestKind,
    /// When its client stops waiting.
    pub(crate) deadline: Option<Instant>,
    /// The metadata whose keys start with `gnmid-`.
    pub(super) metadata: Vec<(HeaderName, HeaderValue)>,
    /// For the first message, which a subscription keeps.
    pub(super) first_message: OnceLock<Lease>,
    /// Whether the next poll decodes a large message.
    pub(super) is_slow: AtomicBool,
    /// Whether a user's request has been read to its end.
    pub(super) is_received: AtomicBool,
}

impl CallContext {
    /// That of `request`.
    pub fn of<T>(request: &tonic::Request<T>) -> CallResult<Arc<Self>> {
        let context = request.extensions().get().cloned();
        context.ok_or_else(|| CallError::internal("the request came by no route"))
    }

    /// The device of the port that was called, or else the one that the metadata `gnmid-device`
    /// names, or else the first. In gNMI, a request's target takes the metadata's place.
    pub fn device(&self) -> CallResult<&Arc<Device>> {
        let Some(fleet) = &self.shared.fleet else {
            return Err(CallError::Unsupported("this target has no device".to_owned()));
        };
        let device = match fleet.choose(self.connection.device, self.chosen_name())? {
            [member] => member.device()?,
            _ => return Err(CallError::Malformed("this call is for one device, not *".to_owned())),
        };
        if device.is_rebooting() { Err(CallError::Rebooting) } else { Ok(device) }
    }

    /// The name of that device, if devices have names.
    pub(super) fn device_name(&self) -> Option<&str> {
        let fleet = self.shared.fleet.as_ref().filter(|fleet| fleet.is_named())?;
        match fleet.choose(self.connection.device, self.chosen_name()) {
            Ok([member]) => Some(member.name()),
            _ => Some(self.chosen_name()),
        }
    }

    fn chosen_name(&self) -> &str {
        self.metadata("gnmid-device").map_or("", |name| name.to_str().unwrap_or("\u{FFFD}"))
    }

    fn metadata(&self, key: &str) -> Option<&HeaderValue> {
        self.metadata.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// Which of `choices` the metadata `key` names, if it is given.
    pub(crate) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
    ) -> CallResult<Option<T>> {
        let Some(given) = self.metadata(key) else { return Ok(None) };
        if let Some(&(_, chosen)) = choices.iter().find(|(name, _)| given == name) {
            return Ok(Some(chosen));
        }
        let names = choices.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
        Err(CallError::Malformed(format!("metadata {key} is {given:?}, not one of {names}")))
    }

    /// How much it may ask for.
    pub fn limits(&self) -> &Limits {
        &self.shared.limits
    }

    /// An empty part of the memory that all calls share, to grow with what this one holds.
    pub fn lease(&self) -> Lease {
        self.shared.memory.lease()
    }

    /// The size of a reply that is about to be made.
    pub fn reply_size(&self) -> ReplySize {
        ReplySize::new(self.lease(), self.limits())
    }

    /// Hands this thread's other tasks on if `poll` is going to take long.
    pub(super) fn poll<T>(&self, poll: impl FnOnce() -> T) -> T {
        let is_slow = self.is_slow.load(Relaxed) && self.is_slow.swap(false, Relaxed);
        if is_slow && Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread {
            return tokio::task::block_in_place(poll);
        }
        poll()
    }
}
