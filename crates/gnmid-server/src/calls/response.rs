//! A response's bytes, counted as they go out.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use hyper::body::{Body, Frame};
use hyper::{HeaderMap, Response};
use tonic::{Code, Status};

use super::{Admission, Call, Method};
use crate::limits::Share;

/// A larger reply is charged for until it is written, as its client may never read it.
const CHARGED_BYTES: usize = 64 << 10;

pub(crate) struct ResponseBody {
    inner: tonic::body::Body,
    call: Arc<Call>,
    /// Taken when the call is counted.
    started: Option<Instant>,
    pub(super) admission: Option<Admission>,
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
    pub(super) fn new(call: Arc<Call>, started: Instant) -> Self {
        Self { inner: Default::default(), call, started: Some(started), admission: None }
    }

    pub(super) fn wrap(mut self, response: Response<tonic::body::Body>) -> Response<Self> {
        self.note_status(response.headers());
        response.map(|inner| {
            self.inner = inner;
            self
        })
    }

    fn note_status(&mut self, headers: &HeaderMap) {
        if let Some(code) = headers.get(Status::GRPC_STATUS) {
            self.end(Code::from_bytes(code.as_bytes()));
        }
    }

    /// Before the status goes out, so that a client that has it finds the call's place free.
    fn end(&mut self, code: Code) {
        self.admission = None;
        if let Some(started) = self.started.take() {
            let (method, time) = (self.call.method, started.elapsed());
            self.call.target.metrics.count_call(method, code, time);
            tracing::debug!(?method, ?code, ?time, "a call ended");
        }
    }

    fn send(&self, bytes: Bytes) -> Bytes {
        let target = &self.call.target;
        target.metrics.bytes_sent.add(bytes.len());
        // A stream's messages are small, and flow control bounds how many of them wait.
        if bytes.len() <= CHARGED_BYTES || self.call.method == Method::Subscribe {
            return bytes;
        }
        Bytes::from_owner(Charged { _memory: target.memory.used.force(bytes.len()), bytes })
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
        let frame = ready!(this.call.poll(|| Pin::new(&mut this.inner).poll_frame(context))?);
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
