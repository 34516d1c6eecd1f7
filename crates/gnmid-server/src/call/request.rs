//! A request's bytes, which reach the decoder a message at a time, and only if within the limits.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use hyper::body::{Body, Frame, Incoming};
use tonic::Status;

use super::context::CallContext;
use crate::limits::{Exceeded, Lease, Limit, prescan};
use crate::status::CallError;

/// gRPC starts a message with a flag and four bytes of length.
const HEADER_BYTES: usize = 5;
/// A message is held as it came, as it is decoded, and as it is stored or repeated in the reply.
const COPIES: usize = 3;
/// Decoding more than this could hold up the other calls on its thread.
const LARGE_BYTES: usize = 1 << 20;

pub(super) struct RequestBody {
    inner: Incoming,
    call: Arc<CallContext>,
    received: BytesMut,
    /// The message that is coming in, once its header has: its whole size, and its memory.
    expected: Option<(usize, Lease)>,
    /// The memory of the latest message after the first.
    latest: Option<Lease>,
    has_warned: bool,
}

impl RequestBody {
    pub(super) fn new(inner: Incoming, call: Arc<CallContext>) -> Self {
        let received = BytesMut::new();
        Self { inner, call, received, expected: None, latest: None, has_warned: false }
    }

    /// The size of the next message, if all of it is here.
    fn complete_size(&mut self) -> Result<Option<usize>, Exceeded> {
        if let (None, &[_, a, b, c, d, ..]) = (&self.expected, &*self.received) {
            let length = u32::from_be_bytes([a, b, c, d]) as usize;
            Limit::MessageSize.check(length, self.call.limits().message_size)?;
            let size = length.saturating_add(HEADER_BYTES);
            let mut memory = self.call.lease();
            memory.grow(size.saturating_mul(COPIES))?;
            self.received.reserve(size.saturating_sub(self.received.len()));
            self.expected = Some((size, memory));
        }
        let size = self.expected.as_ref().map(|&(size, _)| size);
        Ok(size.filter(|&size| size <= self.received.len()))
    }

    fn take_message(&mut self, size: usize) -> Result<Bytes, Exceeded> {
        let message = self.received.split_to(size).freeze();
        if self.received.is_empty() {
            // The empty rest would keep the whole buffer.
            self.received = BytesMut::new();
        }
        if let Some((_, mut memory)) = self.expected.take() {
            let content = message.get(HEADER_BYTES..).unwrap_or_default();
            memory.grow(prescan(self.call.kind, content, self.call.limits())?)?;
            self.latest = self.call.first_message.set(memory).err();
        }
        self.has_warned = false;
        Ok(message)
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let refuse = |exceeded| Status::from(CallError::Limit(exceeded));
        let size = loop {
            if let Some(size) = self.complete_size().map_err(refuse)? {
                break size;
            }
            let frame = ready!(Pin::new(&mut self.inner).poll_frame(context)).transpose();
            let frame = frame.map_err(|error| Status::from_error(error.into()))?;
            match frame.and_then(|frame| frame.into_data().ok()) {
                Some(data) => self.received.extend_from_slice(&data),
                None if self.received.is_empty() => return Poll::Ready(None),
                None => {
                    let cause = "malformed request: it ends within a message".to_owned();
                    return Poll::Ready(Some(Err(CallError::Malformed(cause).into())));
                }
            }
        };
        if size > LARGE_BYTES && !std::mem::replace(&mut self.has_warned, true) {
            self.call.is_slow.store(true, Relaxed);
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(Some(self.take_message(size).map(Frame::data).map_err(refuse)))
    }
}
