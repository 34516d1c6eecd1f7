//! The sender of one request, and the checks of what it asks for.

use std::net::SocketAddr;
use std::sync::Arc;

use gnmid_schema::{ErrorInfo, ErrorPath, Path, Schema, Selector, Violation};
use gnmid_store::{Data, DataType, EditError, Scope, Transaction, Tree};
use tonic::Request;

use super::audit;
use super::rights::Rights;
use super::users_file::Role;
use crate::address::Address;
use crate::catalog::{Narrowing, Part};
use crate::family::Family;
use crate::fleet::Port;
use crate::set::Writes;
use crate::status::CallError;
use crate::target::Target;
use crate::{CommitError, Device};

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
        narrowing: &Narrowing,
    ) -> Result<Narrowing, CallError> {
        if address.spelling.origin == crate::lab::ORIGIN {
            let audit =
                |error: &_| audit::refusal(self.name(), self.peer, call, Some(address), error);
            self.check_admin().inspect_err(audit)?;
        }
        // The rules are about the device. The typemap holds nothing but the models' names.
        let is_ruled = address.table.is_some() || address.is_native;
        let translated = address.device.family().map(|family| self.within(family));
        let scope = translated.as_ref().or(is_ruled.then_some(self)).and_then(Self::readable);
        let meets = |scope: &Scope| match &address.table {
            Some(place) => place.meets(scope),
            None => scope.intersects(selector),
        };
        if scope.is_some_and(|scope| !meets(scope)) {
            let error = CallError::Unreadable(address.text.clone());
            audit::refusal(self.name(), self.peer, call, Some(address), &error);
            return Err(error);
        }
        Ok(Narrowing { scope: scope.cloned(), ..narrowing.clone() })
    }

    /// Refuses a user whose reads have rules, since there are no models to apply them by.
    pub(crate) fn check_reads_all(&self, call: &str) -> Result<(), CallError> {
        if self.readable().is_none() {
            return Ok(());
        }
        let error = CallError::Forbidden("a user with path rules may not read a replay");
        audit::refusal(self.name(), self.peer, call, None, &error);
        Err(error)
    }

    /// The same caller, with its rules in the paths of `family`.
    pub(crate) fn within(&self, family: &Family) -> Self {
        let rights = self.rights.as_ref().map(|rights| Arc::new(rights.within(family)));
        Self { rights, ..*self }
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

    /// Refuses a write outside the rules even if it would change nothing, which would confirm a
    /// guess at a hidden value.
    pub(crate) fn check_write(
        &self,
        schema: &Schema,
        path: &Path,
        data: &Data,
    ) -> Result<(), EditError> {
        match self.writable() {
            Some(scope) if !scope.admits(schema, path, data) => {
                Err(EditError::Denied(ErrorPath::new(schema, path)))
            }
            _ => Ok(()),
        }
    }

    /// The same for a delete, whose success would tell that nothing was there.
    pub(crate) fn check_delete(&self, schema: &Schema, what: &Selector) -> Result<(), EditError> {
        match self.writable() {
            Some(scope) if !scope.intersects(what) => {
                Err(EditError::Denied(ErrorPath::new(schema, &what.first_path())))
            }
            _ => Ok(()),
        }
    }

    /// The same for an edit that reads what is at `path`, and writes it anew.
    pub(crate) fn check_all_of(&self, schema: &Schema, path: &Path) -> Result<(), EditError> {
        match self.writable() {
            Some(scope) if !scope.covers(path) => {
                Err(EditError::Denied(ErrorPath::new(schema, path)))
            }
            _ => Ok(()),
        }
    }

    /// Judges a transaction by all that it changes, however its edits were put.
    pub(crate) fn check_draft(
        &self,
        device: &Device,
        draft: &Transaction,
    ) -> Result<(), EditError> {
        if self.writable().is_none() {
            return Ok(());
        }
        self.check_change(device, &device.snapshot().tree, &draft.preview()?, Writes::Config)
    }

    /// The same for a tree whose state has been written.
    pub(crate) fn check_state(&self, device: &Device, written: &Tree) -> Result<(), EditError> {
        if self.writable().is_none() {
            return Ok(());
        }
        self.check_change(device, &device.snapshot().tree, written, Writes::State)
    }

    /// Refuses a difference between two trees that is outside the rules.
    pub(crate) fn check_change(
        &self,
        device: &Device,
        old: &Tree,
        new: &Tree,
        writes: Writes,
    ) -> Result<(), EditError> {
        let Some(scope) = self.writable() else { return Ok(()) };
        // Defaults and state only follow from configuration.
        let part = match writes {
            Writes::Config => Part::OfType(DataType::Written),
            Writes::State => Part::All,
        };
        let filter = device.catalog.shared_filter(part);
        let changes = new.changes_since(old).filtered(filter.as_deref());
        let Some(path) = scope.first_outside(changes) else { return Ok(()) };
        let path = self.readable().map(|readable| readable.visible_part(&path)).unwrap_or(path);
        Err(EditError::Denied(ErrorPath::new(old.schema(), &path)))
    }

    /// `error`, without anything that it tells of data that may not be read.
    pub(crate) fn censor(&self, schema: &Schema, error: CommitError) -> CommitError {
        let (Some(scope), CommitError::Edit(EditError::Invalid(violation))) =
            (self.readable(), &error)
        else {
            return error;
        };
        let path = violation.path.path().cloned();
        let mut quoted = path.clone().unwrap_or_default();
        // This one names another entry of the list.
        if violation.info.app_tag.as_deref() == Some("data-not-unique") {
            quoted.0.last_mut().map(|entry| entry.key.take());
        }
        if scope.covers(&quoted) {
            return error;
        }
        CommitError::Edit(EditError::Invalid(Violation {
            path: ErrorPath::new(schema, &scope.visible_part(&path.unwrap_or_default())),
            cause: "a constraint is not met, on data that this user may not read".to_owned(),
            info: ErrorInfo::default(),
        }))
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.rights.as_ref().map(|rights| rights.name.as_str())
    }

    fn readable(&self) -> Option<&Arc<Scope>> {
        self.rights.as_ref()?.read.as_ref()
    }

    fn writable(&self) -> Option<&Arc<Scope>> {
        self.rights.as_ref()?.write.as_ref()
    }
}
