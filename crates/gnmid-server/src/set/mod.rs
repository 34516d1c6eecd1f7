//! Set.

mod arbitration;
mod confirmed;
mod edit;
mod faults;
mod rows;
mod translated;
mod union;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arbitration::Elections;
use confirmed::Pending;
use edit::{Edit, Reader};
pub(crate) use faults::is_of_faults;
use gnmi_proto::{EncodedSet, Reply, SetResults};
use gnmid_store::Transaction;
use translated::Reach;

use crate::access::Caller;
use crate::extensions::{Carrier, Extensions};
use crate::limits::WildcardCost;
use crate::status::CallError;
use crate::target::Target;
use crate::{CommitError, Member};

/// Updates of state up to this size take well under a millisecond.
const QUICK_BYTES: usize = 32 << 10;

/// What a Set writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    Config,
    State,
}

/// Decides which Sets may commit. A Set holds it until it has, so the verdict cannot go stale.
#[derive(Default)]
pub(crate) struct Gate(Mutex<Conditions>);

#[derive(Default)]
struct Conditions {
    elections: Elections,
    pending: Pending,
}

impl Gate {
    fn enter(&self) -> MutexGuard<'_, Conditions> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Carries out a Set and records it, whether or not its client stays for the answer.
pub(crate) fn set(
    target: &Target,
    caller: &Caller,
    request: EncodedSet,
    writes: Writes,
) -> Result<Reply, CallError> {
    let mut results = SetResults::with_room_for(&request);
    let member = member(target, caller, &request);
    let given = request.prefix.as_ref().map_or("", |prefix| &prefix.target);
    let name = member.as_ref().map_or(given, |member| member.name());
    let outcome =
        member.and_then(|member| commit(target, member, caller, &request, writes, &mut results));
    let name = target.fleet.is_named().then_some(name);
    caller.audit_set(name, &request, writes, outcome.as_ref().err());
    Ok(results.reply(request.prefix, outcome?))
}

/// The one device that a Set is for.
fn member<'a>(
    target: &'a Target,
    caller: &Caller,
    request: &EncodedSet,
) -> Result<&'a Arc<Member>, CallError> {
    if target.options.replay.is_some() && !is_of_faults(request) {
        return Err(CallError::Unsupported("a replay cannot be changed by a Set".to_owned()));
    }
    let chosen = target.choose(caller, request.prefix.as_ref())?;
    let refusal = "a Set is for one device, so its target cannot be *";
    (!chosen.is_wildcard)
        .then_some(chosen.first)
        .ok_or_else(|| CallError::Malformed(refusal.into()))
}

/// Decodes every operation before taking the device's turn, then commits them as one.
fn commit(
    target: &Target,
    member: &Arc<Member>,
    caller: &Caller,
    request: &EncodedSet,
    writes: Writes,
    results: &mut SetResults,
) -> Result<i64, CallError> {
    let (device, cost) = (member.device()?, WildcardCost::new(&target.options.limits));
    let reader = Reader { target, member, device, request, writes, cost };
    if is_of_faults(request) {
        return faults::commit(&reader, caller, results);
    }
    caller.check_role(writes)?;
    let extensions = Extensions::read(&request.extension, Carrier::Set)?;
    let is_union = !request.union_replace.is_empty();
    if writes == Writes::State && !target.options.allow_state_writes {
        return Err(CallError::Forbidden(
            "state writes are off: start the target with --allow-state-writes",
        ));
    }
    if writes == Writes::State && (is_union || extensions.commit.is_some()) {
        return Err(CallError::Malformed(
            "union_replace and the commit extension are for configuration, not state".to_owned(),
        ));
    }
    let edits = reader.edits(results);
    let edits = edits.and_then(|edits| {
        if let Some(check) = &target.anydata_check {
            edits.iter().try_for_each(|edit| edit.check_anydata(check))?;
        }
        Ok(edits)
    });
    let schema = device.schema();
    if let Ok(edits) = &edits {
        let allowed = edits.iter().try_for_each(|edit| edit.check_rights(schema, caller));
        allowed.map_err(|error| Reach::of(edits, is_union).respell(schema, error))?;
    }

    let mut gate = member.gate.enter();
    // A new master is remembered even if its Set is faulty.
    gate.elections.admit(extensions.arbitration.as_ref())?;
    let has_operations = edits.is_err() || !results.is_empty();
    let commit = extensions.commit.map(|commit| confirmed::Request::new(&commit, has_operations));
    let (commit, edits) = (commit.transpose()?, edits?);
    let (reach, mut edits) = (Reach::of(&edits, is_union), edits.into_iter());
    let (is_idle, is_single) = (edits.len() == 0, edits.len() == 1);
    let timestamp = match writes {
        Writes::State if is_idle => device.clock.timestamp(),
        Writes::State => device
            .write_state(|tree| {
                edits.try_for_each(|edit| edit.write_state(tree))?;
                Ok(caller.check_state(device, tree)?)
            })
            .map_err(|error| reach.respell(schema, error))?,
        Writes::Config => gate.pending.set(member, caller, commit, |confirm_id| {
            if is_idle {
                return Ok(device.clock.timestamp());
            }
            let edit = |draft: &mut Transaction| {
                draft.mark_as_request();
                edits.try_for_each(|edit| match edit {
                    Edit::Translated(run) if is_single => run.configure_alone(caller, draft),
                    edit => edit.configure(draft),
                })?;
                Ok(caller.check_draft(device, draft)?)
            };
            device.configure_as(confirm_id, edit, |tree| reach.validate(caller, tree)).map_err(
                |error| match reach.respell(schema, caller.censor(schema, error)) {
                    CommitError::Backend(error) if is_union => CallError::UnionNotApplied(error),
                    error => error.into(),
                },
            )
        })?,
    };
    Ok(timestamp)
}

/// Whether it takes less time to do the Set than to hand it to another thread.
pub(crate) fn is_quick(request: &EncodedSet, writes: Writes) -> bool {
    writes == Writes::State
        && request.delete.is_empty()
        && request.replace.is_empty()
        && request.update.iter().map(|update| update.len()).sum::<usize>() <= QUICK_BYTES
}

/// Whether a Set would have to wait for another writer just now, or for its device to be made.
pub(crate) fn is_busy(target: &Target, caller: &Caller, request: &EncodedSet) -> bool {
    member(target, caller, request).is_ok_and(|member| {
        member.gate.0.try_lock().is_err()
            || member.device_if_made().is_none_or(|device| device.is_busy())
    })
}
