//! The sender of one request.

use std::net::SocketAddr;
use std::sync::Arc;

use gnmid_device::Permissions;

use super::rights::{Revocation, Rights};
use super::users_file::Role;
use crate::status::{CallError, CallResult};

/// The sender of one request.
#[derive(Clone)]
pub struct Caller {
    /// `None` on a target that has no users, where anybody has every right.
    pub(super) rights: Option<Arc<Rights>>,
    pub(super) peer: Option<SocketAddr>,
}

impl Caller {
    pub(crate) fn anybody(peer: Option<SocketAddr>) -> Self {
        Self { rights: None, peer }
    }

    /// Its user's name, where there are users.
    pub fn name(&self) -> Option<&str> {
        self.rights.as_ref().map(|rights| rights.name.as_str())
    }

    /// Its address and port, or `local`.
    pub(crate) fn address(&self) -> String {
        self.peer.map_or_else(|| "local".to_owned(), |peer| peer.to_string())
    }

    /// What it may read and write of a device's tree.
    pub fn permissions(&self) -> &Permissions {
        static EVERYTHING: Permissions = Permissions::EVERYTHING;
        self.rights.as_ref().map_or(&EVERYTHING, |rights| &rights.permissions)
    }

    /// Why its rights are gone, if a reload has taken them away.
    pub(crate) fn revocation(&self) -> Option<Revocation> {
        self.rights.as_ref()?.revocation.get().copied()
    }

    /// Waits for that.
    pub(crate) async fn revoked(&self) -> Revocation {
        match &self.rights {
            Some(rights) => *rights.revocation.wait().await,
            None => std::future::pending().await,
        }
    }

    /// Refuses `what` unless its role is at least `needed`.
    pub fn check_role(&self, needed: Role, what: &str) -> CallResult<()> {
        if self.rights.as_ref().is_some_and(|rights| rights.role < needed) {
            return Err(CallError::Forbidden(format!("{what} needs the role {}", needed.name())));
        }
        Ok(())
    }
}
