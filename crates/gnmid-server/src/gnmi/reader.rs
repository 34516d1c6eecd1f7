//! One call's reading of one device, or of anything else that changes over time.

use futures_util::future::BoxFuture;
use tokio::time::Instant;

use super::outbox::{Notifications, Outbox};
use super::timing::{Schedule, Tick};
use crate::status::{CallError, CallResult};

/// Takes one feed's notifications, with the index of the request's path that they answer.
pub type Sink<'a> = &'a mut dyn FnMut(usize, Notifications) -> CallResult<()>;

/// One call's reading of one device. Its paths make up *feeds*, each with notifications of its own.
#[tonic::async_trait]
pub trait Reader: Send + Sync {
    /// The target in its notifications.
    fn target(&self) -> &str;

    /// When each of its feeds sends in a STREAM. A [`Tick`] names a feed by its index here.
    fn schedules(&self) -> Vec<Schedule>;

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
