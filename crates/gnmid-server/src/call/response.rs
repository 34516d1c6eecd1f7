//! A response's bytes, counted as they go out, and the end of its call.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use hyper::body::{Body, Frame};
use hyper::{HeaderMap, Response};
use tonic::body::Body as GrpcBody;
use tonic::{Code, Status};

use super::context::{CallContext, Shared};
use crate::auth::audit::AuditLine;
use crate::limits::{Lease, RequestKind, Share};

/// A larger reply is charged for until it is written, as its client may never read it.
const CHARGED_BYTES: usize = 64 << 10;

/// What an open call holds of the limits on calls, subscriptions and memory.
pub(super) type Admission = (Share, Option<Share>, Lease);

pub(super) struct ResponseBody {
    inner: GrpcBody,
    shared: Arc<Shared>,
    /// Its method's number in the metrics.
    method: Option<usize>,
    kind: RequestKind,
    /// Taken when the call is counted.
    started: Option<Instant>,
    pub(super) admission: Option<Admission>,
    /// Set once its sender is known.
    pub(super) context: Option<Arc<CallContext>>,
    /// The name under which its end is audited, if it is.
    pub(super) audit_as: Option<String>,
    /// The name under which it is audited otherwise, if it is refused halfway.
    pub(super) method_name: String,
}

struct Charged {
    bytes: Bytes,
    _memory: Share,
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ResponseBody {
    pub(super) fn new(shared: Arc<Shared>, label: &str, kind: RequestKind) -> Self {
        Self {
            inner: Default::default(),
            method: shared.metrics.method(label),
            shared,
            kind,
            started: Some(Instant::now()),
            admission: None,
            context: None,
            audit_as: None,
            method_name: String::new(),
        }
    }

    pub(super) fn wrap(mut self, response: Response<GrpcBody>) -> Response<Self> {
        self.note_status(response.headers());
        response.map(|inner| {
            self.inner = inner;
            self
        })
    }

    pub(super) fn has_ended(&self) -> bool {
        self.started.is_none()
    }

    /// Ends it with a line in the audit trail, whatever its method is.
    pub(super) fn end_as_refused(&mut self, code: Code) {
        self.audit_as.get_or_insert_with(|| self.method_name.clone());
        self.end(code);
    }

    fn note_status(&mut self, headers: &HeaderMap) {
        if let Some(code) = headers.get(Status::GRPC_STATUS) {
            self.end(Code::from_bytes(code.as_bytes()));
        }
    }

    /// Before the status goes out, so that a client that has it finds the call's place free.
    fn end(&mut self, code: Code) {
        self.admission = None;
        let Some(started) = self.started.take() else { return };
        let time = started.elapsed();
        let method = self.method.and_then(|method| self.shared.metrics.count_call(method, code));
        if self.kind == RequestKind::Set {
            self.shared.metrics.time_set(time);
        }
        if let (Some(context), Some(call)) = (&self.context, &self.audit_as) {
            AuditLine::new(&context.caller, call, context.device_name()).write(code);
        }
        tracing::debug!(method = %method.unwrap_or_default(), ?code, ?time, "a call ended");
    }

    fn send(&self, bytes: Bytes) -> Bytes {
        self.shared.metrics.bytes_sent.add(bytes.len());
        // A stream's messages are small, and flow control bounds how many of them wait.
        if bytes.len() <= CHARGED_BYTES || self.kind == RequestKind::Subscribe {
            return bytes;
        }
        Bytes::from_owner(Charged { _memory: self.shared.memory.used.force(bytes.len()), bytes })
    }
}

impl Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let mut poll = || Pin::new(&mut this.inner).poll_frame(context);
        let frame = ready!(match &this.context {
            Some(call) => call.poll(poll),
            None => poll(),
        }?);
        if let Some(trailers) = frame.as_ref().and_then(Frame::trailers_ref) {
            this.note_status(trailers);
        }
        Poll::Ready(frame.map(|frame| Ok(frame.map_data(|bytes| this.send(bytes)))))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }
}

impl Drop for ResponseBody {
    fn drop(&mut self) {
        self.end(Code::Cancelled);
    }
}
