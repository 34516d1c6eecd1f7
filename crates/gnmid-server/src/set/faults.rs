//! A Set on the origin `gnmid`. It passes no gate, so that a fault can always be cleared.

use gnmi_proto::gnmi::{self, Update};
use gnmi_proto::{EncodedSet, SetResults};
use gnmid_codec::EncodedUpdate;
use gnmid_store::Transaction;
use prost::Message;

use super::Writes;
use super::edit::Reader;
use crate::access::Caller;
use crate::address::Address;
use crate::lab::ORIGIN;
use crate::status::CallError;

/// Whether its first operation is on that origin, as all the others must then be.
pub(crate) fn is_of_faults(request: &EncodedSet) -> bool {
    let is_there = |path: Option<&gnmi::Path>| path.is_some_and(|path| path.origin == ORIGIN);
    let replace = request.replace.first().or(request.union_replace.first());
    is_there(request.prefix.as_ref())
        || match (request.delete.first(), replace, request.update.first()) {
            (Some(path), ..) => is_there(Some(path)),
            (_, Some(replace), _) => is_there(replace.path.as_ref()),
            (.., Some(bytes)) => match EncodedUpdate::new(bytes) {
                Some(update) => update.origin == ORIGIN,
                None => Update::decode(&**bytes).is_ok_and(|one| is_there(one.path.as_ref())),
            },
            _ => false,
        }
}

/// Whether `address`, one of `request`'s, is on that origin. A mixed Set is refused.
pub(super) fn covers(request: &EncodedSet, address: &Address) -> Result<bool, CallError> {
    match (address.spelling.origin == ORIGIN, is_of_faults(request)) {
        (is_there, is_first_there) if is_there == is_first_there => Ok(is_there),
        _ => Err(CallError::Malformed(format!(
            "{}: origin {ORIGIN} cannot share a Set with another",
            address.text
        ))),
    }
}

pub(super) fn commit(
    reader: &Reader<'_>,
    caller: &Caller,
    results: &mut SetResults,
) -> Result<i64, CallError> {
    let Reader { target, request, writes, .. } = *reader;
    caller.check_admin()?;
    if !target.options.allow_faults {
        return Err(CallError::Forbidden("faults are off: start the target with --allow-faults"));
    }
    if writes == Writes::State || !request.union_replace.is_empty() || !request.extension.is_empty()
    {
        return Err(CallError::Malformed(format!(
            "origin {ORIGIN} takes no write of state, no union_replace and no extension"
        )));
    }
    let edits = reader.edits(results)?;
    let edit = |draft: &mut Transaction| edits.clone().apply(draft);
    target.lab.configure(target, edit)
}
