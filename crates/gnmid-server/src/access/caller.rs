//! The sender of one request, and the checks of what it asks for.

use std::net::SocketAddr;
use std::sync::Arc;

use gnmid_device::{Permissions, ReadFilter};
use gnmid_schema::Selector;
use gnmid_store::Scope;
use tonic::Request;

use super::audit;
use super::rights::Rights;
use super::users_file::Role;
use crate::address::Address;
use crate::set::Writes;
use crate::status::CallError;
use crate::target::{Port, Target};

/// The default is anybody, with every right: the caller of a target that has no guard.
#[derive(Clone, Default)]
pub(crate) struct Caller {
    pub(super) rights: Option<Arc<Rights>>,
    pub(super) peer: Option<SocketAddr>,
    /// Set if it called one device's own port.
    pub(crate) port: Option<Port>,
}

impl Caller {
    pub(super) fn new(rights: Arc<Rights>, peer: Option<SocketAddr>) -> Self {
        Self { rights: Some(rights), peer, port: None }
    }

    /// Whom the guard found to have sent `request`.
    pub(crate) fn of<T>(target: &Target, request: &Request<T>) -> Result<Self, CallError> {
        let port = request.extensions().get().copied();
        if target.options.guard.is_none() {
            return Ok(Self { port, ..Self::default() });
        }
        let caller = request.extensions().get().cloned().map(|caller| Self { port, ..caller });
        caller.ok_or_else(|| CallError::Internal("the request passed no guard".to_owned()))
    }

    /// `narrowing`, less what may not be read at `address`. A path with nothing left is refused,
    /// whatever data there is.
    pub(crate) fn narrow(
        &self,
        call: &str,
        address: &Address,
        selector: &Selector,
        narrowing: &ReadFilter,
    ) -> Result<ReadFilter, CallError> {
        if address.spelling.origin == crate::lab::ORIGIN {
            let audit =
                |error: &_| audit::refusal(self.name(), self.peer, call, Some(address), error);
            self.check_admin().inspect_err(audit)?;
        }
        // The rules are about the device. The typemap holds nothing but the models' names.
        let is_ruled = address.table.is_some() || address.is_native;
        let translated = address.device.family().map(|family| self.permissions().within(family));
        let scope = translated
            .as_ref()
            .or(is_ruled.then_some(self.permissions()))
            .and_then(|it| it.read.as_ref());
        let meets = |scope: &Scope| match &address.table {
            Some(place) => place.meets(scope),
            None => scope.intersects(selector),
        };
        if scope.is_some_and(|scope| !meets(scope)) {
            let error = CallError::Unreadable(address.text.clone());
            audit::refusal(self.name(), self.peer, call, Some(address), &error);
            return Err(error);
        }
        Ok(ReadFilter { scope: scope.cloned(), ..narrowing.clone() })
    }

    /// Refuses a user whose reads have rules, since there are no models to apply them by.
    pub(crate) fn check_reads_all(&self, call: &str) -> Result<(), CallError> {
        if self.permissions().read.is_none() {
            return Ok(());
        }
        let error = CallError::Forbidden("a user with path rules may not read a replay");
        audit::refusal(self.name(), self.peer, call, None, &error);
        Err(error)
    }

    pub(crate) fn check_admin(&self) -> Result<(), CallError> {
        match self.rights.as_ref().map(|rights| rights.role) {
            None | Some(Role::Admin) => Ok(()),
            Some(_) => Err(CallError::Forbidden("origin gnmid needs the role admin")),
        }
    }

    pub(crate) fn check_role(&self, writes: Writes) -> Result<(), CallError> {
        match (self.rights.as_ref().map(|rights| rights.role), writes) {
            (Some(Role::Read | Role::Write), Writes::State) => {
                Err(CallError::Forbidden("a write of state needs the role admin"))
            }
            (Some(Role::Read), Writes::Config) => {
                Err(CallError::Forbidden("a Set needs the role write"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.rights.as_ref().map(|rights| rights.name.as_str())
    }

    pub(crate) fn permissions(&self) -> &Permissions {
        static EVERYTHING: Permissions = Permissions { read: None, write: None };
        self.rights.as_ref().map_or(&EVERYTHING, |rights| &rights.permissions)
    }
}
