//! Compressing a call's replies, in steps so short that other calls go on between them.

use std::io::Write;
use std::mem::take;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use flate2::Compression;
use flate2::write::GzEncoder;
use hyper::Response;
use hyper::body::{Body, Frame};
use tonic::Status;
use tonic::body::Body as GrpcBody;

use super::encoding::{COMPRESSED, ENCODING, GZIP, HEADER_BYTES, header, read_header};
use crate::limits::{Count, Share};
use crate::status::{CallError, CallResult};

/// A step compresses at most this much of one message.
const STEP_BYTES: usize = 64 << 10;
/// About what an encoder holds.
const ENCODER_BYTES: usize = 320 << 10;

/// Compresses each message of `response`. What that takes meanwhile is counted in `memory`.
pub(super) fn compress(mut response: Response<GrpcBody>, memory: Count) -> Response<GrpcBody> {
    response.headers_mut().insert(ENCODING, GZIP);
    response.map(|inner| {
        GrpcBody::new(CompressedBody { inner, memory, waiting: Bytes::new(), current: None })
    })
}

struct CompressedBody {
    inner: GrpcBody,
    memory: Count,
    /// The messages of the latest frame that are not begun. tonic's frames hold whole messages.
    waiting: Bytes,
    current: Option<Deflation>,
}

/// One plain message on its way to being a compressed one.
struct Deflation {
    rest: Bytes,
    /// Its output starts with room for the header.
    encoder: GzEncoder<Vec<u8>>,
    _memory: Share,
}

impl Deflation {
    /// Takes the first of `messages`.
    fn of_first(messages: &mut Bytes, memory: &Count) -> CallResult<Self> {
        let length = read_header(messages).map(|(_, length)| length);
        let Some(length) = length.filter(|&length| length <= messages.len() - HEADER_BYTES) else {
            return Err(CallError::internal("a reply's frame ends within a message"));
        };
        messages.advance(HEADER_BYTES);
        let rest = messages.split_to(length);
        if messages.is_empty() {
            // The empty rest would keep the whole buffer.
            *messages = Bytes::new();
        }
        let encoder = GzEncoder::new(vec![0; HEADER_BYTES], Compression::fast());
        Ok(Self { rest, encoder, _memory: memory.force(length + ENCODER_BYTES) })
    }

    /// Gives the compressed message, with its header, from the last step.
    fn step(&mut self) -> CallResult<Option<Bytes>> {
        let part = self.rest.split_to(self.rest.len().min(STEP_BYTES));
        self.encoder.write_all(&part).map_err(CallError::internal)?;
        if !self.rest.is_empty() {
            return Ok(None);
        }
        self.encoder.try_finish().map_err(CallError::internal)?;
        let mut message = take(self.encoder.get_mut());
        let header = header(COMPRESSED, message.len() - HEADER_BYTES);
        let header = header.ok_or_else(|| CallError::internal("a reply is too long for gRPC"))?;
        message[..HEADER_BYTES].copy_from_slice(&header);
        Ok(Some(message.into()))
    }
}

impl Body for CompressedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        while this.current.is_none() && this.waiting.is_empty() {
            let Some(frame) = ready!(Pin::new(&mut this.inner).poll_frame(context)?) else {
                return Poll::Ready(None);
            };
            match frame.into_data() {
                Ok(messages) => this.waiting = messages,
                Err(trailers) => return Poll::Ready(Some(Ok(trailers))),
            }
        }
        let mut deflation = match this.current.take() {
            Some(deflation) => deflation,
            None => Deflation::of_first(&mut this.waiting, &this.memory)?,
        };
        // A reply of many small messages must let others run too.
        let Poll::Ready(budget) = tokio::task::coop::poll_proceed(context) else {
            this.current = Some(deflation);
            return Poll::Pending;
        };
        budget.made_progress();
        if let Some(message) = deflation.step()? {
            return Poll::Ready(Some(Ok(Frame::data(message))));
        }
        this.current = Some(deflation);
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn is_end_stream(&self) -> bool {
        self.current.is_none() && self.waiting.is_empty() && self.inner.is_end_stream()
    }
}
