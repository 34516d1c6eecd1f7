//! Commit-confirmed: a Set that is undone unless it is confirmed in time.

use std::sync::{Arc, Weak};
use std::time::Duration;

use gnmi_proto::gnmi_ext::Commit;
use gnmi_proto::gnmi_ext::commit::Action as Given;
use gnmid_store::Tree;
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep_until};

use super::Writes;
use crate::access::Caller;
use crate::service::off_runtime;
use crate::status::CallError;
use crate::{CommitError, Device, Member};

const DEFAULT_DURATION: Duration = Duration::from_secs(600);
/// The most that a protobuf `Duration` may hold: 10,000 years.
const LONGEST_DURATION: Duration = Duration::from_secs(315_576_000_000);
/// How soon a rollback that the backend refused is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// The commit extension, checked.
pub(super) struct Request {
    id: Arc<str>,
    action: Action,
}

#[derive(Clone, Copy)]
enum Action {
    Commit(Duration),
    Confirm,
    Cancel,
    SetDuration(Duration),
}

/// All that it takes to undo a commit. `before` stays the stored configuration meanwhile.
struct Undo {
    id: Arc<str>,
    before: Tree,
}

/// The one commit that may be waiting for its confirmation.
#[derive(Default)]
pub(super) struct Pending(Option<(Undo, Timer)>);

/// Dropping it stops it.
struct Timer {
    deadline: Instant,
    task: AbortHandle,
}

impl Request {
    pub(super) fn new(commit: &Commit, has_operations: bool) -> Result<Self, CallError> {
        let malformed = |fault| CallError::Malformed(format!("commit: {fault}"));
        let duration = |given: Option<prost_types::Duration>| {
            let duration = Duration::try_from(given.unwrap_or_default()).ok();
            let duration = duration.filter(|&duration| duration <= LONGEST_DURATION);
            let duration =
                duration.ok_or_else(|| malformed("rollback_duration is negative or too long"))?;
            Ok::<_, CallError>(Some(duration).filter(|duration| !duration.is_zero()))
        };
        if commit.id.is_empty() {
            return Err(malformed("an id is needed"));
        }
        let action = match commit.action.ok_or_else(|| malformed("an action is needed"))? {
            Given::Commit(given) => {
                Action::Commit(duration(given.rollback_duration)?.unwrap_or(DEFAULT_DURATION))
            }
            _ if has_operations => {
                return Err(malformed("only the action commit takes operations"));
            }
            Given::Confirm(_) => Action::Confirm,
            Given::Cancel(_) => Action::Cancel,
            Given::SetRollbackDuration(given) => Action::SetDuration(
                duration(given.rollback_duration)?
                    .ok_or_else(|| malformed("the new rollback_duration must be above zero"))?,
            ),
        };
        Ok(Self { id: commit.id.as_str().into(), action })
    }
}

impl Pending {
    /// Carries out a Set of configuration. `apply` commits its operations under a confirm id.
    pub(super) fn set(
        &mut self,
        member: &Arc<Member>,
        caller: &Caller,
        request: Option<Request>,
        apply: impl FnOnce(Option<Arc<str>>) -> Result<i64, CallError>,
    ) -> Result<i64, CallError> {
        let device = member.device()?;
        let Some((undo, timer)) = &mut self.0 else {
            let Some(Request { id, action }) = request else { return apply(None) };
            let Action::Commit(duration) = action else { return Err(CallError::NothingPending) };
            let before = device.snapshot().tree.without_index();
            let time = apply(Some(id.clone()))?;
            self.0 = Some((Undo { id, before }, Timer::start(member, duration)));
            return Ok(time);
        };
        if request.as_ref().is_some_and(|request| request.id == undo.id) {
            // Only one who could have made all of a commit may decide its fate.
            let current = device.snapshot();
            caller.check_change(device, &current.tree, &undo.before, Writes::Config)?;
        }
        match request.map(|request| (request.action, request.id)) {
            None | Some((Action::Commit(_), _)) => {
                return Err(CallError::CommitPending(undo.id.clone()));
            }
            Some((_, id)) if id != undo.id => {
                return Err(CallError::Malformed(format!(
                    "commit: the pending commit is {:?}, not {id:?}",
                    undo.id
                )));
            }
            Some((Action::SetDuration(duration), _)) => *timer = Timer::start(member, duration),
            Some((Action::Confirm, _)) => {
                device.confirm(&undo.before)?;
                self.0 = None;
            }
            Some((Action::Cancel, _)) => {
                let time = undo.apply(device)?;
                self.0 = None;
                return Ok(time);
            }
        }
        Ok(device.clock.timestamp())
    }

    fn expire(&mut self, member: &Arc<Member>) {
        let Some(device) = member.device_if_made() else { return };
        // A Set may have settled it, or moved its deadline, while the timer waited for its turn.
        let Some((undo, _)) = self.0.take_if(|(_, timer)| timer.deadline <= Instant::now()) else {
            return;
        };
        match undo.apply(device) {
            Ok(_) => tracing::warn!("commit {:?} was not confirmed, and is rolled back", undo.id),
            Err(error) => {
                tracing::error!("cannot roll back commit {:?} yet: {error}", undo.id);
                self.0 = Some((undo, Timer::start(member, RETRY_INTERVAL)));
            }
        }
    }
}

impl Undo {
    fn apply(&self, device: &Device) -> Result<i64, CommitError> {
        device.roll_back(self.id.clone(), &self.before)
    }
}

impl Timer {
    fn start(member: &Arc<Member>, duration: Duration) -> Self {
        let (member, deadline) = (Arc::downgrade(member), Instant::now() + duration);
        let task = tokio::spawn(async move {
            sleep_until(deadline).await;
            let Some(member) = Weak::upgrade(&member) else { return };
            if let Err(error) =
                off_runtime(move || member.gate.enter().pending.expire(&member)).await
            {
                tracing::error!("a rollback failed: {error}");
            }
        });
        Self { deadline, task: task.abort_handle() }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.task.abort();
    }
}
