//! Reading a device's past, for the history extension.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use gnmi_proto::gnmi_ext::history::Request;
use gnmid_device::Snapshot;
use tokio::time::Instant;

use super::plan::Plan;
use crate::gnmi::outbox::Outbox;
use crate::gnmi::source::{Reader, Sink};
use crate::gnmi::timing::{Schedule, Tick};
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

pub(super) struct PastReader {
    pub(super) plan: Arc<Plan>,
    pub(super) request: Request,
    /// What the client has its values from.
    pub(super) seen: Option<Arc<Snapshot>>,
}

#[tonic::async_trait]
impl Reader for PastReader {
    fn target(&self) -> &str {
        self.plan.target()
    }

    fn schedules(&self) -> Vec<Schedule> {
        self.plan.schedules()
    }

    fn read(&mut self, sink: Option<Sink<'_>>) -> CallResult<i64> {
        let snapshot = self.plan.device.read_history(|history, now| match self.request {
            Request::SnapshotTime(time) => history.at(time, true, now),
            Request::Range(range) => history.at(range.start, false, now),
        })?;
        self.plan.encode(&snapshot, sink)?;
        Ok(self.seen.insert(snapshot).time)
    }

    /// Sends all the commits of the range, with their own times. No timer applies to the past.
    async fn send_changes(&mut self, _: Option<Instant>, outbox: &mut Outbox) -> CallResult<bool> {
        let (Request::Range(range), Some(mut seen)) = (self.request, self.seen.take()) else {
            return Ok(false);
        };
        loop {
            // Only a signal, and set up first so that no commit falls between looking and waiting.
            let mut commits = self.plan.device.watch_commits();
            let (plan, old) = (self.plan.clone(), seen.clone());
            let look = move || {
                let (next, now) =
                    plan.device.read_history(|past, now| Ok((past.after(&old)?, now)))?;
                let next = next.filter(|next| next.time < range.end).map(|next| {
                    let changes = plan.entries.iter().map(|entry| entry.feed.changes(&old, &next));
                    (changes.collect::<Vec<_>>(), next)
                });
                Ok::<_, CallError>((next, now))
            };
            match off_runtime(look).await?? {
                (Some((changes, next)), _) => {
                    outbox.send_commit(&next, &changes, self.plan.marks_commits).await?;
                    seen = next;
                }
                (None, now) if now >= range.end => return Ok(false),
                (None, _) => tokio::select! {
                    _ = commits.changed() => {}
                    () = self.plan.device.clock.sleep_until(range.end) => {}
                },
            }
        }
    }

    async fn send_samples(&mut self, _: Vec<Tick>, _: &mut Outbox) -> CallResult<()> {
        Ok(())
    }

    fn withdrawn(&self) -> Option<BoxFuture<'static, CallError>> {
        self.plan.withdrawn()
    }
}
