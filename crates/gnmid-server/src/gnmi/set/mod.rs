//! Set.

mod audit;
mod extensions;
mod operations;

use std::pin::pin;
use std::sync::Arc;

use gnmi_proto::{EncodedSet, Reply, SetResults};
use gnmid_device::{CommitError, Device, Edits, Member, SetLimits};
use gnmid_store::{Budget, Stop};
pub(crate) use operations::Operations;
use tokio::time::{Instant, timeout_at};
use tonic::Code;

use super::extensions::Extensions;
use super::source::Set;
use super::{Gnmi, target_of};
use crate::auth::users_file::Role;
use crate::call::CallContext;
use crate::limits::{Limit, Limits, RequestKind, WildcardCost, check_anydata};
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

/// Updates of state up to this size take well under a millisecond.
const QUICK_BYTES: usize = 32 << 10;

/// A Set, with what came beside its message.
pub(crate) struct SetCall {
    pub(crate) context: Arc<CallContext>,
    pub(crate) request: EncodedSet,
    /// Whether it writes state rather than configuration.
    pub(crate) is_state: bool,
    budget: Arc<Budget>,
}

/// Stops a Set when it is dropped, as the future of a call is when its client leaves.
struct AbandonOnDrop(Arc<Budget>);

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

impl Gnmi {
    /// Carries out a Set and records it. If its client leaves or its deadline passes, it stops,
    /// unless it has begun to commit.
    pub(crate) async fn set(self: Arc<Self>, call: SetCall) -> CallResult<Reply> {
        if call.is_quick() {
            // Quick Sets wait for each other here, so that a device which is busy has a slow one.
            let _lock = self.quick_sets.lock().await;
            if !self.set_member(&call).is_ok_and(|member| member.is_busy()) {
                return self.answer_set(call, Self::commit);
            }
        }
        let deadline = call.context.deadline;
        let waiting = AbandonOnDrop(call.budget.clone());
        let mut answer = pin!(off_runtime(move || self.answer_set(call, Self::commit)));
        if let Some(deadline) = deadline {
            match timeout_at(deadline, &mut answer).await {
                Ok(answered) => return answered?,
                Err(_) => drop(waiting),
            }
        }
        answer.await?
    }

    /// Has `commit` carry out a Set and give its time, and records the outcome.
    pub(crate) fn answer_set(
        &self,
        call: SetCall,
        commit: impl FnOnce(&Self, &SetCall, &mut SetResults) -> CallResult<i64>,
    ) -> CallResult<Reply> {
        let mut results = SetResults::with_room_for(&call.request);
        let outcome = commit(self, &call, &mut results).map_err(|error| match error {
            CallError::Commit(CommitError::Stopped(Stop::Abandoned)) if call.is_late() => {
                CallError::DeadlineExceeded
            }
            error => error,
        });
        audit::record(self, &call, outcome.as_ref().map_or_else(CallError::code, |_| Code::Ok));
        Ok(results.reply(call.request.prefix, outcome?))
    }

    /// The steps of a Set. All that needs no lock comes before the device's Sets are locked.
    fn commit(&self, call: &SetCall, results: &mut SetResults) -> CallResult<i64> {
        let member = self.set_member(call)?;
        let extensions = self.check_request(call)?;
        let user = call.context.caller.permissions();

        // A new master is remembered even if its operations are faulty, so that error has to wait.
        let device = member.device()?;
        let edits = self.decode(call, device, results);
        if let Ok(edits) = &edits {
            edits.check_permissions(device.schema(), user)?;
        }

        let mut guard = member.lock_commits()?;
        if call.is_late() {
            return Err(CallError::DeadlineExceeded);
        }
        let &Limits { tree_size, roles, id_size, .. } = call.context.limits();
        guard.limit(SetLimits { budget: call.budget.clone(), tree_size, roles })?;
        if let Some(claim) = &extensions.arbitration {
            let (role, election_id) = extensions::election(claim)?;
            Limit::IdSize.check(role.len(), id_size)?;
            guard.arbitrate(role, election_id)?;
        }
        let confirmation = match &extensions.commit {
            Some(commit) => {
                Limit::IdSize.check(commit.id.len(), id_size)?;
                Some(extensions::confirmation(commit, call.operations() > 0)?)
            }
            None => None,
        };
        let committed = if call.is_state {
            guard.write_state(edits?, user)
        } else {
            guard.configure(edits?, user, confirmation)
        };
        committed.map_err(|error| match error {
            CommitError::Backend(error) if call.is_union() => CallError::UnionNotApplied(error),
            error => error.into(),
        })
    }

    /// The one device that a Set is for.
    pub(crate) fn set_member(&self, call: &SetCall) -> CallResult<&Arc<Member>> {
        let target = target_of(call.request.prefix.as_ref());
        let is_wildcard = self.origins.default.fleet()?.is_wildcard(target);
        match self.members(&call.context, target)? {
            [member] if !is_wildcard => Ok(member),
            _ => Err(CallError::malformed("a Set is for one device, so its target cannot be *")),
        }
    }

    /// Whether this kind of Set is allowed, whatever its operations. Returns its extensions.
    fn check_request(&self, call: &SetCall) -> CallResult<Extensions> {
        let (role, what) =
            if call.is_state { (Role::Admin, "a write of state") } else { (Role::Write, "a Set") };
        call.context.caller.check_role(role, what)?;
        let extensions = Extensions::read(&call.request.extension, RequestKind::Set)?;
        if call.is_state && !self.options.allow_state_writes {
            let cause = "state writes are off: start the target with --allow-state-writes";
            return Err(CallError::Forbidden(cause.to_owned()));
        }
        if call.is_state && (call.is_union() || extensions.commit.is_some()) {
            let rule = "union_replace and the commit extension are for configuration, not state";
            return Err(CallError::Malformed(rule.to_owned()));
        }
        Ok(extensions)
    }

    fn decode(
        &self,
        call: &SetCall,
        device: &Arc<Device>,
        results: &mut SetResults,
    ) -> CallResult<Edits> {
        let set = call.on(device);
        let target = set.target;
        let source = &|path: &super::path::FullPath| Ok(self.origins.source(&path.origin, target));
        let edits = Operations { request: &call.request, set, source }.edits(results)?;
        if self.has_anydata {
            edits.check_data(|data| check_anydata(data, self.options.limits.nesting))?;
        }
        Ok(edits)
    }
}

impl SetCall {
    pub(crate) fn new(context: Arc<CallContext>, request: EncodedSet, is_state: bool) -> Self {
        let budget = Arc::new(Budget::new(context.limits().set_steps as u64));
        Self { context, request, is_state, budget }
    }

    fn is_late(&self) -> bool {
        self.context.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }

    /// What its sources are told, if it changes `device`.
    pub(crate) fn on<'a>(&'a self, device: &'a Arc<Device>) -> Set<'a> {
        Set {
            device,
            target: target_of(self.request.prefix.as_ref()),
            is_state: self.is_state,
            cost: WildcardCost::new(self.context.limits()),
        }
    }

    pub(crate) fn is_union(&self) -> bool {
        !self.request.union_replace.is_empty()
    }

    fn operations(&self) -> usize {
        let EncodedSet { delete, replace, update, union_replace, .. } = &self.request;
        delete.len() + replace.len() + update.len() + union_replace.len()
    }

    /// Whether it takes less time to do than to hand to another thread.
    fn is_quick(&self) -> bool {
        self.is_state
            && self.request.delete.is_empty()
            && self.request.replace.is_empty()
            && self.request.update.iter().map(|update| update.len()).sum::<usize>() <= QUICK_BYTES
    }
}
