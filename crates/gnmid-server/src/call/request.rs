//! A request's bytes, which reach the decoder a message at a time, and only if within the limits.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use hyper::body::{Body, Frame, Incoming};
use tonic::Status;

use super::context::CallContext;
use super::encoding::{COMPRESSED, HEADER_BYTES, read_header};
use super::inflate::Inflation;
use crate::limits::{Exceeded, Lease, Limit, prescan};
use crate::status::CallError;

/// A message is held as it came, as it is decoded, and as it is stored or repeated in the reply.
pub(super) const COPIES: usize = 3;
/// Decoding more than this could hold up the other calls on its thread.
const LARGE_BYTES: usize = 1 << 20;

pub(super) struct RequestBody {
    inner: Incoming,
    call: Arc<CallContext>,
    /// Whether its messages may be compressed. If not, the decoder refuses one that is.
    has_gzip: bool,
    received: BytesMut,
    stage: Stage,
    /// The memory of the latest message after the first.
    latest: Option<Lease>,
}

/// How far the next message has come. Each lease is that message's memory.
#[derive(Default)]
enum Stage {
    #[default]
    Header,
    /// Its size includes the header.
    Content {
        size: usize,
        is_compressed: bool,
        memory: Lease,
    },
    Inflating(Box<Inflation>, Lease),
    /// Whole and plain, and not yet scanned.
    Plain(Bytes, Lease),
}

/// What the body does after a stage.
enum Next {
    Continue,
    /// Waits for more bytes.
    Receive,
    /// Lets other calls run.
    Pause,
    Decode(Bytes),
}

impl RequestBody {
    pub(super) fn new(inner: Incoming, call: Arc<CallContext>, has_gzip: bool) -> Self {
        let received = BytesMut::new();
        Self { inner, call, has_gzip, received, stage: Stage::Header, latest: None }
    }

    fn advance(&mut self) -> Result<Next, CallError> {
        match std::mem::take(&mut self.stage) {
            Stage::Header => {
                let Some((flag, length)) = read_header(&self.received) else {
                    return Ok(Next::Receive);
                };
                self.expect(length, self.has_gzip && flag == COMPRESSED)?;
                Ok(Next::Continue)
            }
            stage @ Stage::Content { size, .. } if self.received.len() < size => {
                self.stage = stage;
                Ok(Next::Receive)
            }
            Stage::Content { size, is_compressed: false, memory } => {
                let message = self.take(size);
                Ok(self.hold(message, memory))
            }
            Stage::Content { size, is_compressed: true, memory } => {
                let content = self.take(size).slice(HEADER_BYTES..);
                let inflation = Inflation::new(content, memory, self.call.limits().message_size);
                self.stage = Stage::Inflating(Box::new(inflation), self.call.lease());
                Ok(Next::Continue)
            }
            Stage::Inflating(mut inflation, mut memory) => {
                if let Some(message) = inflation.step(&mut memory)? {
                    return Ok(self.hold(message, memory));
                }
                self.stage = Stage::Inflating(inflation, memory);
                Ok(Next::Pause)
            }
            Stage::Plain(message, mut memory) => {
                let content = message.get(HEADER_BYTES..).unwrap_or_default();
                memory.grow(prescan(self.call.kind, content, self.call.limits())?)?;
                self.latest = self.call.first_message.set(memory).err();
                Ok(Next::Decode(message))
            }
        }
    }

    /// Makes room for a message whose header has come.
    fn expect(&mut self, length: usize, is_compressed: bool) -> Result<(), Exceeded> {
        Limit::MessageSize.check(length, self.call.limits().message_size)?;
        let size = length.saturating_add(HEADER_BYTES);
        let mut memory = self.call.lease();
        memory.grow(if is_compressed { size } else { size.saturating_mul(COPIES) })?;
        self.received.reserve(size.saturating_sub(self.received.len()));
        self.stage = Stage::Content { size, is_compressed, memory };
        Ok(())
    }

    fn take(&mut self, size: usize) -> Bytes {
        let message = self.received.split_to(size).freeze();
        if self.received.is_empty() {
            // The empty rest would keep the whole buffer.
            self.received = BytesMut::new();
        }
        message
    }

    /// Keeps a plain message for the scan. A large one waits for a poll that may take long.
    fn hold(&mut self, message: Bytes, memory: Lease) -> Next {
        let is_large = message.len() > LARGE_BYTES;
        self.stage = Stage::Plain(message, memory);
        if !is_large {
            return Next::Continue;
        }
        self.call.is_slow.store(true, Relaxed);
        Next::Pause
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        loop {
            match self.advance()? {
                Next::Continue => continue,
                Next::Decode(message) => return Poll::Ready(Some(Ok(Frame::data(message)))),
                Next::Pause => {
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                Next::Receive => {}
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
        }
    }
}
