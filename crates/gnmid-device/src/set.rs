//! What decides whether a Set may commit: master arbitration, and a commit that awaits its
//! confirmation.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use gnmid_store::Tree;
use parking_lot::{Mutex, MutexGuard};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep_until};

use crate::device::Device;
use crate::edit::{Edits, WRITTEN};
use crate::error::{CommitError, Result};
use crate::limits::{LimitCheck, SetLimits, TreeSize};
use crate::permissions::Permissions;

/// How soon a rollback that the backend refused is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// A Set's part in a confirmed commit, which is undone unless it is confirmed in time.
pub struct Confirmation {
    /// The commit's id.
    pub id: Arc<str>,
    /// What the Set does to it.
    pub action: ConfirmAction,
}

/// What a Set does to a confirmed commit.
#[derive(Clone, Copy)]
pub enum ConfirmAction {
    /// Makes it, to be rolled back after this long.
    Commit(Duration),
    /// Keeps it.
    Confirm,
    /// Rolls it back now.
    Cancel,
    /// Has it rolled back this long from now.
    SetDuration(Duration),
}

/// Orders one device's Sets.
#[derive(Clone, Default)]
pub(crate) struct CommitLock(Arc<Mutex<Conditions>>);

#[derive(Default)]
struct Conditions {
    /// The highest election id of each role. The default role's name is empty.
    masters: HashMap<String, u128>,
    pending: Option<PendingCommit>,
    size: TreeSize,
}

struct PendingCommit {
    id: Arc<str>,
    /// It stays the stored configuration meanwhile.
    before: Tree,
    deadline: Instant,
    /// Dropping it stops the timer.
    _timer: JoinSet<()>,
}

/// A Set holds it from its checks until it has committed, so that no verdict can go stale.
pub struct CommitGuard<'a> {
    lock: &'a CommitLock,
    conditions: MutexGuard<'a, Conditions>,
    device: &'a Arc<Device>,
    limits: SetLimits,
}

impl CommitLock {
    pub(crate) fn lock<'a>(&'a self, device: &'a Arc<Device>) -> CommitGuard<'a> {
        CommitGuard { lock: self, conditions: self.0.lock(), device, limits: SetLimits::default() }
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

impl CommitGuard<'_> {
    /// Holds the Set to `limits`. Fails if its client has left while it waited for the lock.
    pub fn limit(&mut self, limits: SetLimits) -> Result<()> {
        self.limits = limits;
        Ok(self.limits.budget.check()?)
    }

    fn limit_check(&mut self) -> LimitCheck<'_> {
        LimitCheck { limits: &self.limits, size: &mut self.conditions.size }
    }

    /// Refuses a former master of `role`, and remembers a new one.
    pub fn arbitrate(&mut self, role: &str, election_id: u128) -> Result<()> {
        let masters = &mut self.conditions.masters;
        // To forget a role would let its former master back in, so it is the new one that is refused.
        if masters.len() >= self.limits.roles && !masters.contains_key(role) {
            return Err(CommitError::TooManyRoles(self.limits.roles));
        }
        let highest = masters.entry(role.to_owned()).or_default();
        if election_id < *highest {
            let role = role.to_owned();
            return Err(CommitError::NotMaster { role, given: election_id, highest: *highest });
        }
        *highest = election_id;
        Ok(())
    }

    /// Commits a `user`'s edits of state. Returns the time.
    pub fn write_state(mut self, edits: Edits, user: &Permissions) -> Result<i64> {
        edits.write_state(self.device, user, self.limit_check())
    }

    /// Commits a `user`'s edits of configuration, or settles the pending commit. Returns the time.
    pub fn configure(
        mut self,
        edits: Edits,
        user: &Permissions,
        confirmation: Option<Confirmation>,
    ) -> Result<i64> {
        match (&self.conditions.pending, confirmation) {
            (None, None) => edits.configure(self.device, user, self.limit_check(), None),
            (None, Some(Confirmation { id, action: ConfirmAction::Commit(duration) })) => {
                let before = self.device.snapshot().tree.without_index();
                let time =
                    edits.configure(self.device, user, self.limit_check(), Some(id.clone()))?;
                self.start_timer(id, before, duration);
                Ok(time)
            }
            (None, Some(_)) => Err(CommitError::NothingPending),
            (Some(pending), None) => Err(CommitError::Pending(pending.id.clone())),
            (Some(pending), Some(confirmation)) => {
                let (id, before) = (pending.id.clone(), pending.before.clone());
                self.settle(id, before, confirmation, user)
            }
        }
    }

    /// Acts on the pending commit `id`, which was made on `before`.
    fn settle(
        &mut self,
        id: Arc<str>,
        before: Tree,
        given: Confirmation,
        user: &Permissions,
    ) -> Result<i64> {
        if given.id == id {
            // Only one who could have made all of a commit may decide what becomes of it.
            user.check_change(self.device, &before, WRITTEN)?;
        }
        match given.action {
            ConfirmAction::Commit(_) => return Err(CommitError::Pending(id)),
            _ if given.id != id => {
                return Err(CommitError::AnotherPending { pending: id, given: given.id });
            }
            ConfirmAction::SetDuration(duration) => self.start_timer(id, before, duration),
            ConfirmAction::Confirm => {
                self.device.confirm(&before)?;
                self.conditions.pending = None;
            }
            ConfirmAction::Cancel => {
                let rolled_back = self.device.roll_back(id, &before);
                let time =
                    rolled_back.map_err(|it| user.censor_commit(self.device.schema(), it))?;
                self.conditions.pending = None;
                return Ok(time);
            }
        }
        Ok(self.device.clock.timestamp())
    }

    /// Makes `id` the pending commit, to be rolled back to `before` after `duration`.
    fn start_timer(&mut self, id: Arc<str>, before: Tree, duration: Duration) {
        let deadline = Instant::now() + duration;
        let lock = Arc::downgrade(&self.lock.0);
        let device = Arc::downgrade(self.device);
        let mut timer = JoinSet::new();
        timer.spawn(async move {
            sleep_until(deadline).await;
            let (Some(lock), Some(device)) = (lock.upgrade(), device.upgrade()) else { return };
            let expire = move || CommitLock(lock).lock(&device).expire();
            if let Err(error) = spawn_blocking(expire).await {
                tracing::error!("a rollback failed: {error}");
            }
        });
        self.conditions.pending = Some(PendingCommit { id, before, deadline, _timer: timer });
    }

    fn expire(mut self) {
        // A Set may have settled it, or moved its deadline, while the timer waited for the lock.
        let expired = self.conditions.pending.take_if(|it| it.deadline <= Instant::now());
        let Some(PendingCommit { id, before, .. }) = expired else { return };
        match self.device.roll_back(id.clone(), &before) {
            Ok(_) => tracing::warn!("commit {id:?} was not confirmed, and is rolled back"),
            Err(error) => {
                tracing::error!("cannot roll back commit {id:?} yet: {error}");
                self.start_timer(id, before, RETRY_INTERVAL);
            }
        }
    }
}
