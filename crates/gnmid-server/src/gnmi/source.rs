//! What stands behind an origin: the models' tree, or anything else that can be read by path.
//!
//! A [`Source`] turns the paths of a [`Read`] into [`Reader`]s, which one Get and one subscription
//! loop drive. A source whose data is in a device's tree gets its readers from [`DeviceReaders`].

use std::sync::Arc;

use futures_util::future::BoxFuture;
use gnmi_proto::gnmi::{CapabilityResponse, ModelData, TypedValue};
use gnmid_device::{Clock, Device, Edit, Fleet, SchemaCache};
use gnmid_schema::Origin;
use tokio::time::Instant;

pub use super::format::Format;
pub use super::outbox::{Notifications, Outbox};
pub use super::path::FullPath;
pub use super::read::{Mode, Read, ReadPath};
pub use super::timing::{Action, Content, Schedule, Tick, Timing, Trigger};
pub use super::tree::{DeviceReaders, Encoder, Topic};
use crate::limits::WildcardCost;
use crate::status::{CallError, CallResult};

/// Something that can be read by path, and perhaps edited.
pub trait Source: Send + Sync {
    /// The origins that lead to it: its name, and then any aliases.
    fn origins(&self) -> &'static [&'static str];

    /// Whether its name is suggested to a client that gives an unknown origin.
    fn is_suggested(&self) -> bool {
        true
    }

    /// Whether `target` names a part of it rather than a device. Paths with no origin are then its own.
    fn claims_target(&self, _target: &str) -> bool {
        false
    }

    /// Whether such a path is meant for it, and has keys as elements, which the audit trail hides.
    fn has_plain_keys(&self, _origin: &str, _target: &str) -> bool {
        false
    }

    /// The schemas of its data, which Capabilities, reflection and the typemap describe.
    fn schemas(&self) -> Vec<Arc<SchemaCache>> {
        Vec::new()
    }

    /// A reader for each device or tree that `paths` reach. It refuses what it cannot honour.
    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>>;

    /// The edits of the device's tree that one operation of a Set stands for.
    fn edit(
        &self,
        _set: &Set<'_>,
        path: &FullPath,
        _operation: Operation<'_>,
    ) -> CallResult<Vec<Edit>> {
        Err(path.origin_error("is read-only"))
    }

    /// Where updates below `prefix` go, if their paths are YANG's and so can be read in place.
    fn locate(&self, _set: &Set<'_>, _prefix: &FullPath) -> Option<(Arc<Device>, Origin)> {
        None
    }
}

/// The source of every origin that no other has. It is what the server stands for.
pub trait DefaultSource: Source {
    /// The answer to Capabilities, given the models of the `other` sources.
    fn capabilities(&self, other: Vec<ModelData>) -> CapabilityResponse;

    /// The server's time.
    fn clock(&self) -> Clock;

    /// The devices that Sets change. The error is the answer to a Set if there are none.
    fn fleet(&self) -> CallResult<&Arc<Fleet>>;

    /// The device that `target` stands for, or `*`, on a connection for the device at `index`.
    fn device_name<'a>(&'a self, index: Option<usize>, target: &'a str) -> &'a str;

    /// Whether it serves a device of this name.
    fn has_device(&self, name: &str) -> bool;
}

/// Takes one feed's notifications, with the index of the request's path that they answer.
pub type Sink<'a> = &'a mut dyn FnMut(usize, Notifications) -> CallResult<()>;

/// One call's reading of one device. Its paths make up *feeds*, each with notifications of its own.
#[tonic::async_trait]
pub trait Reader: Send + Sync {
    /// The target in its notifications.
    fn target(&self) -> &str;

    /// When each of its feeds sends in a STREAM. A [`Tick`] names a feed by its index here.
    fn schedules(&self) -> Vec<Schedule>;

    /// Whether `time` lies in the past that it reads, even if the clock has been set back since.
    fn has_recorded(&self, _time: i64) -> bool {
        false
    }

    /// Gives `sink`, if there is one, the present values of each feed, and returns their time. A
    /// STREAM goes on from those. It may block.
    fn read(&mut self, sink: Option<Sink<'_>>) -> CallResult<i64>;

    /// Learns that a STREAM or a POLL is about to send its sync.
    fn synced(&mut self) {}

    /// Sends changes as they come, until `deadline`. Returns false if the stream is complete.
    async fn send_changes(
        &mut self,
        deadline: Option<Instant>,
        outbox: &mut Outbox,
    ) -> CallResult<bool>;

    /// Sends the samples and heartbeats that are due.
    async fn send_samples(&mut self, ticks: Vec<Tick>, outbox: &mut Outbox) -> CallResult<()>;

    /// Ends when what it reads is no longer served, if that can happen.
    fn withdrawn(&self) -> Option<BoxFuture<'static, CallError>> {
        None
    }
}

/// What a source is told of a Set.
pub struct Set<'a> {
    /// The device that it changes.
    pub device: &'a Arc<Device>,
    /// The target in its prefix.
    pub target: &'a str,
    /// Whether it writes state rather than configuration.
    pub is_state: bool,
    pub(crate) cost: WildcardCost,
}

/// What a Set does at one path.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "they are gNMI's")]
pub enum Operation<'a> {
    Delete,
    Replace(Option<&'a TypedValue>),
    Update(Option<&'a TypedValue>),
}
