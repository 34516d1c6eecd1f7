//! Subscriptions with the history extension.

use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi_ext::history::Request;
use gnmi_proto::gnmi_ext::{History, TimeRange};
use tonic::Status;

use super::Lane;
use super::plan::Plan;
use crate::service::off_runtime;
use crate::status::CallError;
use gnmid_device::Snapshot;

/// A long wait is taken in parts, since the system's clock may be set meanwhile.
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// What the extension asks for, if that suits the list's mode.
pub(super) fn request(history: &History, mode: Mode) -> Result<Request, CallError> {
    let fault = match (history.request, mode) {
        (Some(Request::Range(range)), Mode::Stream) if range.start > range.end => {
            "the range starts after its end"
        }
        (Some(request @ Request::SnapshotTime(_)), Mode::Once)
        | (Some(request @ Request::Range(_)), Mode::Stream) => return Ok(request),
        (Some(Request::SnapshotTime(_)), _) => "snapshot_time needs mode ONCE",
        (Some(Request::Range(_)), _) => "a range needs mode STREAM",
        (None, _) => "snapshot_time or a range is needed",
    };
    Err(CallError::Malformed(format!("history: {fault}")))
}

/// One device's past, as far as it has been sent.
pub(super) struct Replay {
    lane: Lane,
    seen: Arc<Snapshot>,
    end: Option<i64>,
}

impl Replay {
    /// Sends the tree as it was.
    pub(super) async fn start(mut lane: Lane, request: Request) -> Result<Self, Status> {
        let (start, end) = match request {
            Request::SnapshotTime(time) => (time, None),
            Request::Range(TimeRange { start, end }) => (start, Some(end)),
        };
        wait_until(&lane.plan, start).await;
        let plan = lane.plan.clone();
        let (seen, initial) = off_runtime(move || {
            let snapshot = plan.device.snapshot_at(start, end.is_none())?;
            let initial = plan.initial(&snapshot)?;
            Ok::<_, CallError>((snapshot, initial))
        })
        .await??;
        lane.outbox.send(seen.time, &initial).await?;
        Ok(Self { lane, seen, end })
    }

    /// Sends the commits of the range, with their own times.
    pub(super) async fn run(self) -> Result<(), Status> {
        let Self { lane: Lane { plan, mut outbox }, mut seen, end } = self;
        let Some(end) = end else { return Ok(()) };
        loop {
            // Only a signal, and set up first so that no commit falls between looking and waiting.
            let mut commits = plan.device.watch_commits();
            let (work, old) = (plan.clone(), seen.clone());
            let (next, now) = off_runtime(move || {
                let (next, now) = work.device.snapshot_after(&old)?;
                let next = next.filter(|next| next.time < end).map(|next| {
                    let changes = work.entries.iter().map(|entry| entry.feed.changes(&old, &next));
                    (changes.collect::<Vec<_>>(), next)
                });
                Ok::<_, CallError>((next, now))
            })
            .await??;
            match next {
                Some((changes, next)) => {
                    outbox.send_commit(&next, &changes, plan.marks_commits).await?;
                    seen = next;
                }
                None if now >= end => return Ok(()),
                None => tokio::select! {
                    _ = commits.changed() => {}
                    () = wait_until(&plan, end) => {}
                },
            }
        }
    }
}

async fn wait_until(plan: &Plan, time: i64) {
    while let left @ 1.. = time.saturating_sub(plan.device.clock.timestamp()) {
        tokio::time::sleep(Duration::from_nanos(left.unsigned_abs()).min(LONGEST_SLEEP)).await;
    }
}
