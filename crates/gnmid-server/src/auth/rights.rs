//! What a user may do, and the signal that a reload has taken it away.

use std::sync::Arc;

use gnmid_device::Permissions;
use tokio::sync::SetOnce;

use super::users_file::{Role, User};
use crate::status::CallError;

pub(super) struct Rights {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) permissions: Permissions,
    /// It is handed on by each reload that leaves the user as it was.
    pub(super) revocation: Arc<SetOnce<Revocation>>,
}

/// Why a user's open calls must end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Revocation {
    Removed,
    PasswordChanged,
    RightsChanged,
}

impl Revocation {
    /// That which follows when a reload makes `new` of `old`. The order of rules means nothing.
    pub(super) fn between(old: &User, new: Option<&User>) -> Option<Self> {
        let Some(new) = new else { return Some(Self::Removed) };
        if old.password != new.password {
            return Some(Self::PasswordChanged);
        }
        let rules = |user: &User| {
            user.rules().map(|(_, paths)| std::collections::BTreeSet::from_iter(paths.to_vec()))
        };
        (old.role != new.role || rules(old) != rules(new)).then_some(Self::RightsChanged)
    }
}

impl From<Revocation> for CallError {
    fn from(revocation: Revocation) -> Self {
        match revocation {
            Revocation::Removed => Self::Unauthenticated("this user was removed"),
            Revocation::PasswordChanged => Self::Unauthenticated("this user's password changed"),
            Revocation::RightsChanged => {
                Self::Forbidden("this user's rights changed; call again".to_owned())
            }
        }
    }
}
