//! A Set's extensions, checked.

use std::time::Duration;

use gnmi_proto::gnmi_ext::commit::Action;
use gnmi_proto::gnmi_ext::{Commit, MasterArbitration};
use gnmid_device::{ConfirmAction, Confirmation};

use crate::status::{CallError, CallResult};

const DEFAULT_DURATION: Duration = Duration::from_secs(600);
/// The most that a protobuf `Duration` may hold: 10,000 years.
const LONGEST_DURATION: Duration = Duration::from_secs(315_576_000_000);

/// The role and the election id that a client claims.
pub(super) fn election(claim: &MasterArbitration) -> CallResult<(&str, u128)> {
    let missing = || CallError::malformed("master_arbitration: an election_id is needed");
    let id = claim.election_id.ok_or_else(missing)?;
    let role = claim.role.as_ref().map_or("", |role| &role.id);
    Ok((role, u128::from(id.high) << 64 | u128::from(id.low)))
}

pub(super) fn confirmation(commit: &Commit, has_operations: bool) -> CallResult<Confirmation> {
    if commit.id.is_empty() {
        return Err(malformed("an id is needed"));
    }
    let action = match commit.action.ok_or_else(|| malformed("an action is needed"))? {
        Action::Commit(given) => {
            ConfirmAction::Commit(duration(given.rollback_duration)?.unwrap_or(DEFAULT_DURATION))
        }
        _ if has_operations => return Err(malformed("only the action commit takes operations")),
        Action::Confirm(_) => ConfirmAction::Confirm,
        Action::Cancel(_) => ConfirmAction::Cancel,
        Action::SetRollbackDuration(given) => match duration(given.rollback_duration)? {
            Some(duration) => ConfirmAction::SetDuration(duration),
            None => return Err(malformed("the new rollback_duration must be above zero")),
        },
    };
    Ok(Confirmation { id: commit.id.as_str().into(), action })
}

/// Zero counts as not given.
fn duration(given: Option<prost_types::Duration>) -> CallResult<Option<Duration>> {
    match Duration::try_from(given.unwrap_or_default()) {
        Ok(Duration::ZERO) => Ok(None),
        Ok(duration) if duration <= LONGEST_DURATION => Ok(Some(duration)),
        _ => Err(malformed("rollback_duration is negative or too long")),
    }
}

fn malformed(cause: &str) -> CallError {
    CallError::Malformed(format!("commit: {cause}"))
}
