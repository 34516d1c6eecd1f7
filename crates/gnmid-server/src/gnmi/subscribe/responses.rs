//! A call's response stream, which runs the call's own future.
//!
//! With no task between them, a commit reaches the socket one wake-up sooner, and dropping the
//! stream ends the call.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use gnmid_device::Clock;
use tokio::sync::mpsc;
use tonic::Status;

use crate::gnmi::outbox::{Outbox, Sent};
use crate::metrics::Metrics;

/// How many responses a call may make before it waits for them to be taken.
const QUEUED_RESPONSES: usize = 32;

type Call = Pin<Box<dyn Future<Output = Result<(), Status>> + Send>>;

pub(crate) struct Responses {
    call: Option<Call>,
    queued: mpsc::Receiver<Sent>,
    failure: Option<Status>,
}

impl Responses {
    pub(crate) fn new<F>(
        metrics: Arc<Metrics>,
        clock: Clock,
        call: impl FnOnce(Outbox) -> F,
    ) -> Self
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (sender, queued) = mpsc::channel(QUEUED_RESPONSES);
        Self {
            call: Some(Box::pin(call(Outbox::new(sender, metrics, clock)))),
            queued,
            failure: None,
        }
    }
}

impl tokio_stream::Stream for Responses {
    type Item = Result<Sent, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { call, queued, failure } = &mut *self;
        if let Some(running) = call.as_mut().filter(|_| queued.is_empty())
            && let Poll::Ready(ended) = running.as_mut().poll(context)
        {
            *call = None;
            *failure = ended.err();
        }
        match queued.try_recv() {
            Ok(sent) => Poll::Ready(Some(Ok(sent))),
            Err(_) if call.is_some() => Poll::Pending,
            Err(_) => Poll::Ready(failure.take().map(Err)),
        }
    }
}
