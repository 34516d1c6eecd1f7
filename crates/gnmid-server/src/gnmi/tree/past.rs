//! Reading a device's past, for the history extension.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use gnmi_proto::gnmi_ext::history::Request;
use gnmid_device::{HistoryCursor, NextCommit};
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
    pub(super) seen: Option<HistoryCursor>,
}

#[tonic::async_trait]
impl Reader for PastReader {
    fn target(&self) -> &str {
        self.plan.target()
    }

    fn schedules(&self) -> Vec<Schedule> {
        self.plan.schedules()
    }

    fn has_recorded(&self, time: i64) -> bool {
        self.plan.device.read_history(|history| Ok(history.has_shown(time))).unwrap_or(false)
    }

    fn read(&mut self, sink: Option<Sink<'_>>) -> CallResult<i64> {
        let cursor = self.plan.device.read_history(|history| match self.request {
            Request::SnapshotTime(time) => history.at(time, true),
            Request::Range(range) => history.at(range.start, false),
        })?;
        self.plan.encode(&cursor.seen, sink)?;
        Ok(self.seen.insert(cursor).seen.time)
    }

    /// Sends all the commits of the range, with their own times. No timer applies to the past.
    async fn send_changes(&mut self, _: Option<Instant>, outbox: &mut Outbox) -> CallResult<bool> {
        let (Request::Range(range), Some(mut cursor)) = (self.request, self.seen.take()) else {
            return Ok(false);
        };
        loop {
            // Only a signal, and set up first so that no commit falls between looking and waiting.
            let mut commits = self.plan.device.watch_commits();
            let (plan, old) = (self.plan.clone(), cursor.clone());
            let look = move || {
                let next =
                    plan.device.read_history(|past| past.after(&old, range.start..range.end))?;
                let mut changes = Vec::new();
                if let NextCommit::Found(next) = &next {
                    changes.extend(plan.entries.iter().map(|it| it.feed.changes(&old.seen, next)));
                }
                Ok::<_, CallError>((next, changes))
            };
            match off_runtime(look).await?? {
                (NextCommit::Found(next), changes) => {
                    outbox.send_commit(&next, &changes, self.plan.marks_commits).await?;
                    cursor.seen = next;
                }
                (NextCommit::End, _) => return Ok(false),
                (NextCommit::NotYet, _) => tokio::select! {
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
