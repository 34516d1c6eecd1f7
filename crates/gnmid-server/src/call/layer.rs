//! The one tower layer in front of every service.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use hyper::body::Incoming;
use hyper::{Request, Response};
use tonic::Status;
use tonic::body::Body;
use tower::{Layer, ServiceExt, service_fn};

use super::context::{CallContext, Shared};
use super::deadline::deadline;
use super::deflate::compress;
use super::encoding::{ACCEPT_ENCODING, ACCEPTED, Gzip};
use super::request::RequestBody;
use super::response::{Admission, ResponseBody};
use super::revocation::{RevocableRequest, RevocableResponse};
use super::route::{OTHER, Policy, Route};
use crate::auth::users_file::Role;
use crate::auth::{Authenticator, Caller};
use crate::limits::{Exceeded, Limit, RequestKind};
use crate::status::{CallError, CallResult};
use crate::transport::{Connection, HttpService};

/// What a call takes before it has sent anything.
const CALL_BYTES: usize = 8 << 10;

#[derive(Clone)]
pub(crate) struct CallLayer {
    pub(crate) shared: Arc<Shared>,
    /// Without one, anybody may do anything.
    pub(crate) authenticator: Option<Arc<Authenticator>>,
}

impl Layer<Vec<Route>> for CallLayer {
    type Service = HttpService;

    fn layer(&self, routes: Vec<Route>) -> HttpService {
        let shared = Arc::new((self.clone(), routes));
        HttpService::new(service_fn(move |(connection, request)| {
            let shared = shared.clone();
            async move {
                let (layer, routes) = &*shared;
                Ok(layer.call(routes, connection, request).await)
            }
        }))
    }
}

impl CallLayer {
    async fn call(
        &self,
        routes: &[Route],
        connection: Arc<Connection>,
        request: Request<Incoming>,
    ) -> Response<Body> {
        let path = request.uri().path();
        let found = routes.iter().find_map(|route| Some((route, route.policy(path)?)));
        let (label, kind) = match found {
            Some((_, policy)) => (policy.label.as_str(), policy.kind),
            None => (OTHER, RequestKind::Other),
        };
        // Made first, so that a call which is cancelled before its answer is counted too.
        let mut body = ResponseBody::new(self.shared.clone(), label, kind);
        let answered = match found {
            Some((route, policy)) => {
                self.answer(route, policy, connection, request, &mut body).await
            }
            None => Err(CallError::Unsupported(format!("no service has the method {path}"))),
        };
        let mut response = answered.unwrap_or_else(|error| Status::from(error).into_http());
        response.headers_mut().insert(ACCEPT_ENCODING, ACCEPTED);
        body.wrap(response).map(RevocableResponse::around)
    }

    /// The request's body is not read until its sender is known, and may make the call.
    async fn answer(
        &self,
        route: &Route,
        policy: &Policy,
        connection: Arc<Connection>,
        request: Request<Incoming>,
        body: &mut ResponseBody,
    ) -> CallResult<Response<Body>> {
        body.admission = Some(self.admit(&connection, policy.kind)?);
        let (mut head, message) = request.into_parts();
        let deadline = deadline(&head.headers);
        let method = head.uri.path().rsplit('/').next().unwrap_or_default();
        let caller = match self.authenticator.as_ref().filter(|_| policy.role.is_some()) {
            Some(authenticator) => {
                authenticator.authenticate(&head.headers, &connection, method).await?
            }
            None => Caller::anybody(connection.peer),
        };
        let own = head.headers.iter().filter(|(key, _)| key.as_str().starts_with("gnmid-"));
        let context = Arc::new(CallContext {
            caller,
            connection,
            shared: self.shared.clone(),
            kind: policy.kind,
            deadline,
            metadata: own.map(|(key, value)| (key.clone(), value.clone())).collect(),
            first_message: OnceLock::new(),
            is_slow: false.into(),
            is_received: false.into(),
        });
        body.context = Some(context.clone());
        if context.caller.name().is_some() {
            method.clone_into(&mut body.method_name);
        }
        if let Some(role) = policy.role.filter(|&role| role > Role::Read) {
            body.audit_as = Some(head.uri.path().trim_start_matches('/').to_owned());
            context.caller.check_role(role, method)?;
        }

        let gzip = Gzip::negotiate(&mut head.headers)?;
        head.extensions.insert(context.clone());
        let message = Body::new(RequestBody::new(message, context.clone(), gzip.requests));
        let message = RevocableRequest::around(message, &context);
        let mut answer = pin!(route.service.clone().oneshot(Request::from_parts(head, message)));
        let mut answer = poll_fn(|waker| context.poll(|| answer.as_mut().poll(waker)));
        let Ok(response) = tokio::select! {
            biased;
            revocation = context.caller.revoked() => {
                // A Set that has been read may be committing, and its client must learn the outcome.
                if policy.kind != RequestKind::Set || !context.is_received.load(Relaxed) {
                    let error = CallError::from(revocation);
                    body.end_as_refused(error.code());
                    return Err(error);
                }
                answer.await
            }
            response = &mut answer => response,
        };
        if gzip.replies {
            return Ok(compress(response, self.shared.memory.used.clone()));
        }
        Ok(response)
    }

    fn admit(&self, connection: &Connection, kind: RequestKind) -> Result<Admission, Exceeded> {
        if let Some(refusal) = connection.refusal {
            return Err(refusal);
        }
        let Shared { limits, memory, metrics, .. } = &*self.shared;
        let call = connection.open_calls.admit(Limit::Calls, limits.calls)?;
        let subscription = (kind == RequestKind::Subscribe)
            .then(|| metrics.subscriptions.admit(Limit::Subscriptions, limits.subscriptions))
            .transpose()?;
        let mut memory = memory.lease();
        memory.grow(CALL_BYTES)?;
        Ok((call, subscription, memory))
    }
}
