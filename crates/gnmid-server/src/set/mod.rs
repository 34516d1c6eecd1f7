//! Set.

mod edit;
mod extensions;
mod faults;
mod rows;

use std::sync::Arc;

use edit::Reader;
pub(crate) use faults::is_of_faults;
use gnmi_proto::{EncodedSet, Reply, SetResults};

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
            edits.check_data(|data| check.data(data))?;
        }
        Ok(edits)
    });
    let user = caller.permissions();
    if let Ok(edits) = &edits {
        edits.check_permissions(device.schema(), user)?;
    }

    let mut guard = member.lock_commits()?;
    // A new master is remembered even if its Set is faulty.
    if let Some(claim) = &extensions.arbitration {
        let (role, election_id) = extensions::election(claim)?;
        guard.arbitrate(role, election_id)?;
    }
    let has_operations = edits.is_err() || !results.is_empty();
    let confirmation =
        extensions.commit.map(|commit| extensions::confirmation(&commit, has_operations));
    let confirmation = confirmation.transpose()?;
    let committed = match writes {
        Writes::State => guard.write_state(edits?, user),
        Writes::Config => guard.configure(edits?, user, confirmation),
    };
    committed.map_err(|error| match error {
        CommitError::Backend(error) if is_union => CallError::UnionNotApplied(error),
        error => error.into(),
    })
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
    member(target, caller, request).is_ok_and(|member| member.is_busy())
}
