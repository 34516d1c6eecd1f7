//! What every call passes through, below gRPC: it is admitted, measured and counted.

mod request;
mod response;

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use hyper::body::Incoming;
use hyper::{Request, Response};
use request::RequestBody;
use response::ResponseBody;
use tokio::runtime::{Handle, RuntimeFlavor};
use tonic::Status;
use tonic::service::Routes;
use tower::ServiceExt;

use crate::limits::{Count, Exceeded, Lease, Limit, Share};
use crate::lockstep::Lockstep;
use crate::status::CallError;
use crate::target::Target;

/// What a call takes before it has sent anything.
const CALL_BYTES: usize = 8 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Capabilities,
    Get,
    Set,
    Subscribe,
    Health,
    Reflection,
    Other,
}

impl Method {
    pub(crate) const ALL: [Self; 7] = [
        Self::Capabilities,
        Self::Get,
        Self::Set,
        Self::Subscribe,
        Self::Health,
        Self::Reflection,
        Self::Other,
    ];

    fn of(path: &str) -> Self {
        match path {
            "/gnmi.gNMI/Capabilities" => Self::Capabilities,
            "/gnmi.gNMI/Get" => Self::Get,
            "/gnmi.gNMI/Set" => Self::Set,
            "/gnmi.gNMI/Subscribe" => Self::Subscribe,
            _ if path.starts_with("/grpc.health.") => Self::Health,
            _ if path.starts_with("/grpc.reflection.") => Self::Reflection,
            _ => Self::Other,
        }
    }
}

/// One call's claim on the limits. It is among the request's extensions, so that work which goes
/// on after its client has left can keep it.
pub(crate) struct Call {
    target: Arc<Target>,
    method: Method,
    pub(crate) connection: Lockstep,
    /// For the first message, which a subscription keeps.
    memory: OnceLock<Lease>,
    /// Whether the next poll decodes a large message.
    is_slow: AtomicBool,
}

impl Call {
    /// Hands this thread's other tasks on if `poll` is going to take long.
    fn poll<T>(&self, poll: impl FnOnce() -> T) -> T {
        let is_slow = self.is_slow.load(Relaxed) && self.is_slow.swap(false, Relaxed);
        if is_slow && Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread {
            return tokio::task::block_in_place(poll);
        }
        poll()
    }
}

/// The services, as one connection sees them.
#[derive(Clone)]
pub(crate) struct Calls {
    pub(crate) target: Arc<Target>,
    pub(crate) routes: Routes,
    pub(crate) open: Count,
    /// Set if the connection is one too many, and is kept only to say so.
    pub(crate) refusal: Option<Exceeded>,
    pub(crate) connection: Lockstep,
}

/// What an open call holds.
type Admission = (Share, Option<Share>, Lease);

impl Calls {
    pub(crate) async fn answer(self, request: Request<Incoming>) -> Response<ResponseBody> {
        let method = Method::of(request.uri().path());
        let admission = self.admit(method);
        let call = Arc::new(Call {
            target: self.target,
            method,
            connection: self.connection,
            memory: OnceLock::new(),
            is_slow: false.into(),
        });
        // Made first, so that a call which is cancelled before its answer is counted too.
        let mut body = ResponseBody::new(call.clone(), Instant::now());
        let response = match admission {
            Err(exceeded) => Status::from(CallError::from(exceeded)).into_http(),
            Ok(admission) => {
                body.admission = Some(admission);
                let mut request = request.map(|body| RequestBody::new(body, call.clone()));
                request.extensions_mut().insert(call.clone());
                let mut answer = pin!(self.routes.oneshot(request));
                let Ok(response) =
                    poll_fn(|context| call.poll(|| answer.as_mut().poll(context))).await;
                response
            }
        };
        body.wrap(response)
    }

    fn admit(&self, method: Method) -> Result<Admission, Exceeded> {
        self.refusal.map_or(Ok(()), Err)?;
        let (limits, open) = (&self.target.options.limits, &self.target.metrics.subscriptions);
        let call = self.open.admit(Limit::Calls, limits.calls)?;
        let subscription = (method == Method::Subscribe)
            .then(|| open.admit(Limit::Subscriptions, limits.subscriptions))
            .transpose()?;
        let mut memory = self.target.memory.lease();
        memory.grow(CALL_BYTES)?;
        Ok((call, subscription, memory))
    }
}
