//! Set.

mod arbitration;
mod confirmed;
mod edit;
mod union;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arbitration::Elections;
use confirmed::Pending;
use edit::Reader;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{SetRequest, SetResponse, Update, UpdateResult};

use crate::CommitError;
use crate::extensions::{Carrier, Extensions};
use crate::status::CallError;
use crate::target::Target;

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

/// Decodes every operation before taking the device's turn, then commits them as one.
pub(crate) fn set(
    target: &Arc<Target>,
    request: SetRequest,
    writes: Writes,
) -> Result<SetResponse, CallError> {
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
    let edits = Reader { target, request: &request, writes }.edits();
    let response = response(request);

    let mut gate = target.gate.enter();
    // A new master is remembered even if its Set is faulty.
    gate.elections.admit(extensions.arbitration.as_ref())?;
    let has_operations = !response.response.is_empty();
    let commit = extensions.commit.map(|commit| confirmed::Request::new(&commit, has_operations));
    let (commit, mut edits) = (commit.transpose()?, edits?.into_iter());
    let (device, is_idle) = (&target.device, edits.len() == 0);
    let timestamp = match writes {
        Writes::State if is_idle => device.clock.timestamp(),
        Writes::State => {
            device.write_state(|tree| edits.try_for_each(|edit| edit.write_state(tree)))?
        }
        Writes::Config => gate.pending.set(target, commit, |confirm_id| {
            if is_idle {
                return Ok(device.clock.timestamp());
            }
            device
                .configure_as(confirm_id, |draft| edits.try_for_each(|edit| edit.configure(draft)))
                .map_err(|error| match error {
                    CommitError::Backend(error) if is_union => CallError::UnionNotApplied(error),
                    error => error.into(),
                })
        })?,
    };
    Ok(SetResponse { timestamp, ..response })
}

/// The answer to `request` if it succeeds, less the time.
fn response(request: SetRequest) -> SetResponse {
    let result = |op: Operation, path| UpdateResult {
        op: op.into(),
        path: Some(path),
        ..UpdateResult::default()
    };
    let of_updates = |op, updates: Vec<Update>| {
        updates.into_iter().map(move |update| result(op, update.path.unwrap_or_default()))
    };
    let deletes = request.delete.into_iter().map(|path| result(Operation::Delete, path));
    let results = deletes
        .chain(of_updates(Operation::Replace, request.replace))
        .chain(of_updates(Operation::Update, request.update))
        .chain(of_updates(Operation::UnionReplace, request.union_replace));
    SetResponse { prefix: request.prefix, response: results.collect(), ..SetResponse::default() }
}
