//! A call's response stream, which runs the call's own future.
//!
//! With no task between them, a commit reaches the socket one wake-up sooner, and dropping the
//! stream ends the call.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use gnmi_proto::Reply;
use tokio::sync::mpsc;
use tonic::Status;

use super::outbox::Outbox;
use crate::metrics::Metrics;

/// How many responses a call may make before it waits for them to be taken.
const QUEUED_RESPONSES: usize = 32;

type Call = Pin<Box<dyn Future<Output = Result<(), Status>> + Send>>;

pub(crate) struct Responses {
    call: Option<Call>,
    queued: mpsc::Receiver<Reply>,
    failure: Option<Status>,
}

impl Responses {
    pub(super) fn new<F>(metrics: Arc<Metrics>, call: impl FnOnce(Outbox) -> F) -> Self
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (sender, queued) = mpsc::channel(QUEUED_RESPONSES);
        Self { call: Some(Box::pin(call(Outbox::new(sender, metrics)))), queued, failure: None }
    }
}

impl tokio_stream::Stream for Responses {
    type Item = Result<Reply, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { call, queued, failure } = &mut *self;
        if let Some(running) = call.as_mut().filter(|_| queued.is_empty())
            && let Poll::Ready(ended) = running.as_mut().poll(context)
        {
            (*call, *failure) = (None, ended.err());
        }
        match queued.try_recv() {
            Ok(reply) => Poll::Ready(Some(Ok(reply))),
            Err(_) if call.is_some() => Poll::Pending,
            Err(_) => Poll::Ready(failure.take().map(Err)),
        }
    }
}
