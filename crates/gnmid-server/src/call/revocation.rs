//! Ending the open calls of a user whom a reload has removed or changed.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use hyper::HeaderMap;
use hyper::body::{Body, Frame};
use parking_lot::Mutex;
use tokio::task::AbortHandle;
use tonic::Status;
use tonic::body::Body as GrpcBody;

use super::context::CallContext;
use super::response::ResponseBody;
use crate::auth::Revocation;
use crate::limits::RequestKind;
use crate::status::CallError;

type Polled = Poll<Option<Result<Frame<Bytes>, Status>>>;

/// A request of which nothing more is read after a revocation.
pub(super) struct RevocableRequest {
    inner: GrpcBody,
    call: Arc<CallContext>,
}

impl RevocableRequest {
    pub(super) fn around(inner: GrpcBody, call: &Arc<CallContext>) -> GrpcBody {
        if call.caller.name().is_none() {
            return inner;
        }
        GrpcBody::new(Self { inner, call: call.clone() })
    }
}

impl Body for RevocableRequest {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Polled {
        if let Some(revocation) = self.call.caller.revocation() {
            return Poll::Ready(Some(Err(CallError::from(revocation).into())));
        }
        let frame = ready!(Pin::new(&mut self.inner).poll_frame(context));
        if frame.is_none() {
            self.call.is_received.store(true, Relaxed);
        }
        Poll::Ready(frame)
    }
}

/// A response that a revocation ends with its status.
///
/// Nothing polls the response of a client that has stopped reading, so a task does the watching.
/// It frees all that the call holds at once, and the status follows what was already on its way.
pub(super) struct RevocableResponse {
    state: Arc<Mutex<State>>,
    watcher: AbortHandle,
}

struct State {
    /// `None` once it is revoked.
    body: Option<ResponseBody>,
    trailers: Option<HeaderMap>,
    reader: Option<Waker>,
}

impl RevocableResponse {
    /// The reply to a Get or a Set is whole by now, so it is left to go out.
    pub(super) fn around(body: ResponseBody) -> GrpcBody {
        let may_stream = |call: &&Arc<CallContext>| {
            !matches!(call.kind, RequestKind::Get | RequestKind::Set) && !body.has_ended()
        };
        let caller = body.context.as_ref().filter(may_stream).map(|call| &call.caller);
        let Some(caller) = caller.filter(|caller| caller.name().is_some()).cloned() else {
            return GrpcBody::new(body);
        };
        let state = Arc::new(Mutex::new(State { body: Some(body), trailers: None, reader: None }));
        let watched = Arc::downgrade(&state);
        let watcher = tokio::spawn(async move {
            let revocation = caller.revoked().await;
            if let Some(state) = watched.upgrade() {
                state.lock().revoke(revocation);
            }
        });
        GrpcBody::new(Self { state, watcher: watcher.abort_handle() })
    }
}

impl State {
    fn revoke(&mut self, revocation: Revocation) {
        let Some(mut body) = self.body.take_if(|body| !body.has_ended()) else { return };
        let status = Status::from(CallError::from(revocation));
        body.end_as_refused(status.code());
        let mut trailers = HeaderMap::new();
        // It fails only for a message that is no header's value, and the code is in by then.
        let _ = status.add_header(&mut trailers);
        self.trailers = Some(trailers);
        if let Some(reader) = self.reader.take() {
            reader.wake();
        }
    }
}

impl Body for RevocableResponse {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context<'_>) -> Polled {
        let mut state = self.state.lock();
        // The watcher may not have run yet.
        let call = state.body.as_ref().and_then(|body| body.context.as_ref());
        if let Some(revocation) = call.and_then(|call| call.caller.revocation()) {
            state.revoke(revocation);
        }
        let Some(body) = &mut state.body else {
            return Poll::Ready(state.trailers.take().map(Frame::trailers).map(Ok));
        };
        let polled = Pin::new(body).poll_frame(context);
        if polled.is_pending() {
            state.reader = Some(context.waker().clone());
        }
        polled
    }
}

impl Drop for RevocableResponse {
    fn drop(&mut self) {
        self.watcher.abort();
    }
}
