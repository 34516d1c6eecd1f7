//! The services of a server, and who may call each of their methods.

use std::convert::Infallible;

use hyper::{Request, Response};
use tonic::body::Body;
use tonic::server::NamedService;
use tower::Service;
use tower::util::BoxCloneSyncService;

use crate::auth::users_file::Role;
use crate::limits::RequestKind;

/// What the metrics call a method that no route lists.
pub(crate) const OTHER: &str = "Other";

/// A gRPC service. Its calls are authenticated, limited and counted, and each has a
/// [`CallContext`](crate::CallContext).
pub struct Route {
    name: &'static str,
    pub(super) service: BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>,
    methods: Vec<(&'static str, Policy)>,
    unlisted: Policy,
}

/// How the calls of a method are treated.
pub(super) struct Policy {
    /// Its name in the metrics.
    pub(super) label: String,
    /// `None` needs no credentials at all.
    pub(super) role: Option<Role>,
    pub(super) kind: RequestKind,
}

impl Route {
    /// Serves a service that tonic has generated. Only an admin may call a method that is not listed.
    pub fn new<S>(service: S) -> Self
    where
        S: Service<Request<Body>, Response = Response<Body>, Error = Infallible, Future: Send>,
        S: NamedService + Clone + Send + Sync + 'static,
    {
        let unlisted = Policy::new(OTHER, Some(Role::Admin));
        let service = BoxCloneSyncService::new(service);
        Self { name: S::NAME, service, methods: Vec::new(), unlisted }
    }

    /// Lists a method with the least role that may call it. If that is more than `read`, each call
    /// is audited.
    pub fn method(mut self, name: &'static str, role: Role) -> Self {
        self.methods.push((name, Policy::new(&format!("{}/{name}", self.name), Some(role))));
        self
    }

    /// Lists one of gNMI's methods. What they need beyond `read` depends on their paths.
    pub(crate) fn gnmi_method(mut self, name: &'static str, kind: RequestKind) -> Self {
        self.methods.push((name, Policy { kind, ..Policy::new(name, Some(Role::Read)) }));
        self
    }

    /// Has all the methods that are not listed counted as `label`, and open to `role`.
    pub(crate) fn unlisted(self, label: &str, role: Option<Role>) -> Self {
        Self { unlisted: Policy::new(label, role), ..self }
    }

    /// The policy of the method at `path`, if that is in this service.
    pub(super) fn policy(&self, path: &str) -> Option<&Policy> {
        let method = path.strip_prefix('/')?.strip_prefix(self.name)?.strip_prefix('/')?;
        let listed = self.methods.iter().find(|(name, _)| *name == method);
        Some(listed.map_or(&self.unlisted, |(_, policy)| policy))
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        let listed = self.methods.iter().map(|(_, policy)| policy);
        listed.chain([&self.unlisted]).map(|policy| policy.label.as_str())
    }
}

impl Policy {
    fn new(label: &str, role: Option<Role>) -> Self {
        Self { label: label.to_owned(), role, kind: RequestKind::Other }
    }
}
