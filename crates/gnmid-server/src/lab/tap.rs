//! A subscription's responses, as the faults leave them.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use gnmi_proto::Reply;
use tokio::time::{Instant, Sleep, sleep_until};
use tonic::Status;

use super::rule::{Ending, Kind};
use super::subscriber::{Line, Threat, Trouble};
use super::{Enrolment, Lab, Visitor};
use gnmid_device::EVERY_DEVICE;

/// Once so much is held back, the subscription waits as it does for a slow client.
const HELD_BYTES: usize = 1 << 20;

type Response = Result<Reply, Status>;

/// Wraps any stream of responses. Dropping it takes the subscription off the roster.
pub(crate) struct Tap<S> {
    /// `None` once it has ended.
    responses: Option<S>,
    lab: Arc<Lab>,
    line: Arc<Line>,
    /// The one that `line` has.
    waker: Option<Waker>,
    held: Option<Box<Held>>,
}

/// The responses that are not due yet.
struct Held {
    /// In the order in which they are due.
    queue: VecDeque<(Instant, Reply)>,
    bytes: usize,
    /// When the last one that keeps its place is due.
    latest: Instant,
    timer: Pin<Box<Sleep>>,
    /// What follows them, if the subscription has failed.
    failure: Option<Ending>,
}

/// What the faults do to one response.
#[derive(Default)]
struct Fate {
    delay: Duration,
    /// A further delay, which later responses do not wait for.
    lateness: Duration,
    copies: usize,
    is_lost: bool,
    /// What ends the subscription after it.
    end: Option<Ending>,
}

impl<S: Stream<Item = Response> + Unpin> Tap<S> {
    pub(crate) fn new(lab: Arc<Lab>, visitor: Visitor, start: impl FnOnce(Enrolment) -> S) -> Self {
        let line = Arc::<Line>::default();
        let responses = Some(start(Enrolment { visitor, line: line.clone() }));
        Self { responses, lab, line, waker: None, held: None }
    }

    fn poll_response(&mut self, context: &mut Context<'_>) -> Poll<Option<Response>> {
        if !self.waker.as_ref().is_some_and(|known| known.will_wake(context.waker())) {
            self.waker = Some(context.waker().clone());
            self.line.trouble.lock().waker.clone_from(&self.waker);
        }
        let mut next = Poll::Pending;
        if self.held.is_none() {
            let Some(responses) = &mut self.responses else { return Poll::Ready(None) };
            // Polled first, since it is in this poll that a subscription meets the standing faults.
            next = responses.poll_next_unpin(context);
            if !self.line.is_troubled.load(Relaxed) {
                return next;
            }
        }
        self.poll_troubled(next, context)
    }

    #[cold]
    fn poll_troubled(
        &mut self,
        mut next: Poll<Option<Response>>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Response>> {
        let mut held = self.held.take().unwrap_or_else(Held::new);
        let ending = self.line.trouble.lock().end.take();
        if let Some(ending) = ending {
            held.queue.clear();
            (self.responses, held.failure, next) = (None, Some(ending), Poll::Pending);
        }
        loop {
            match next {
                Poll::Ready(Some(Ok(reply))) => self.hold(reply, &mut held),
                Poll::Ready(end) => {
                    (self.responses, held.failure) =
                        (None, end.and_then(Result::err).map(Ending::Status));
                }
                Poll::Pending => {}
            }
            if let Poll::Ready(reply) = held.poll_due(context) {
                self.held = (!held.queue.is_empty() || held.failure.is_some()).then_some(held);
                return Poll::Ready(Some(Ok(reply)));
            }
            next = match &mut self.responses {
                None if held.queue.is_empty() => return self.finish(held),
                Some(responses) if held.bytes < HELD_BYTES => responses.poll_next_unpin(context),
                _ => Poll::Pending,
            };
            if next.is_pending() {
                self.held = (!held.queue.is_empty()).then_some(held);
                return Poll::Pending;
            }
        }
    }

    fn finish(&mut self, held: Box<Held>) -> Poll<Option<Response>> {
        match held.failure {
            None => Poll::Ready(None),
            Some(Ending::Status(status)) => Poll::Ready(Some(Err(status))),
            Some(Ending::Cut(ref connection)) => {
                connection.cut();
                self.held = Some(held);
                Poll::Pending
            }
        }
    }

    fn hold(&mut self, mut reply: Reply, held: &mut Held) {
        let (fate, has_new_strikes) = self.line.trouble.lock().judge(&mut reply);
        if has_new_strikes {
            self.lab.roster.lock().note_strikes();
        }
        held.latest = held.latest.max(Instant::now() + fate.delay);
        let due = held.latest + fate.lateness;
        for reply in std::iter::repeat_n(reply, if fate.is_lost { 0 } else { 1 + fate.copies }) {
            held.bytes += weight(&reply);
            held.queue.insert(held.queue.partition_point(|(other, _)| *other <= due), (due, reply));
        }
        if fate.end.is_some() {
            (self.responses, held.failure) = (None, fate.end);
        }
    }
}

fn weight(reply: &Reply) -> usize {
    size_of::<(Instant, Reply)>() + reply.update_body().map_or(0, <[u8]>::len)
}

impl Held {
    fn new() -> Box<Self> {
        let (queue, latest) = (VecDeque::new(), Instant::now());
        let timer = Box::pin(sleep_until(latest));
        Box::new(Self { queue, bytes: 0, latest, timer, failure: None })
    }

    fn poll_due(&mut self, context: &mut Context<'_>) -> Poll<Reply> {
        if let Some(&(due, _)) = self.queue.front().filter(|(due, _)| *due > Instant::now()) {
            self.timer.as_mut().reset(due);
            ready!(self.timer.as_mut().poll(context));
        }
        let Some((_, reply)) = self.queue.pop_front() else { return Poll::Pending };
        self.bytes -= weight(&reply);
        Poll::Ready(reply)
    }
}

/// As much of a notification as names its device.
#[derive(prost::Message)]
struct Prefixed {
    #[prost(message, optional, tag = "2")]
    prefix: Option<gnmi_proto::gnmi::Path>,
}

impl Trouble {
    /// Restamps `reply`, and says what else becomes of it, and whether a fault struck anew.
    fn judge(&mut self, reply: &mut Reply) -> (Fate, bool) {
        let (mut fate, mut has_new_strikes) = (Fate::default(), false);
        let Some(visitor) = &self.visitor else { return (fate, false) };
        let (is_sync, is_update) = (reply.is_sync(), reply.update_body().is_some());
        // In a stream of the whole fleet, a fault leaves the other devices' notifications alone.
        let body = reply.update_body().filter(|_| visitor.device == EVERY_DEVICE);
        let prefix = body.and_then(|body| <Prefixed as prost::Message>::decode(body).ok()?.prefix);
        for Threat { rule, has_struck, passed } in &mut self.threats {
            if prefix.as_ref().is_some_and(|prefix| !rule.covers(&prefix.target)) {
                continue;
            }
            *passed = passed.saturating_add(is_update.into());
            let applies = match rule.spec.kind {
                Kind::Delay { .. } => true,
                Kind::MissingSync {} | Kind::LateSync { .. } => is_sync,
                Kind::DropStream { after, .. } | Kind::DropConnection { after } => {
                    fate.end.is_none() && after <= Some(*passed)
                }
                _ => is_update,
            };
            if !applies || !(*has_struck || rule.strike()) {
                continue;
            }
            has_new_strikes |= !std::mem::replace(has_struck, true);
            match rule.spec.kind {
                Kind::Delay { milliseconds } => fate.delay += Duration::from_millis(milliseconds),
                Kind::LateSync { milliseconds } => {
                    fate.lateness += Duration::from_millis(milliseconds);
                }
                Kind::MissingSync {} => fate.is_lost = true,
                Kind::Duplicates { copies } => fate.copies += usize::from(copies),
                Kind::SkewedTimestamps { .. } | Kind::StaleTimestamps {} => {
                    reply.timestamp_mut().into_iter().for_each(|time| *time = rule.restamp(*time));
                }
                Kind::DropStream { .. } | Kind::DropConnection { .. } | Kind::Status { .. } => {
                    fate.end = Some(rule.ending(visitor));
                }
            }
        }
        (fate, has_new_strikes)
    }
}

impl<S: Stream<Item = Response> + Unpin> Stream for Tap<S> {
    type Item = Response;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Response>> {
        let next = ready!(self.poll_response(context));
        match &next {
            Some(Ok(reply)) if reply.is_sync() && !self.line.is_synced.swap(true, Relaxed) => {
                self.lab.roster.lock().note_subscriber(self.line.id.load(Relaxed));
            }
            Some(Ok(_)) => {}
            // Before the status goes out, so that a client that has it finds itself gone.
            _ => self.leave(),
        }
        Poll::Ready(next)
    }
}

impl<S> Tap<S> {
    fn leave(&self) {
        let id = self.line.id.swap(0, Relaxed);
        if id != 0 {
            let mut roster = self.lab.roster.lock();
            roster.subscribers.remove(&id);
            roster.note_subscriber(id);
        }
    }
}

impl<S> Drop for Tap<S> {
    fn drop(&mut self) {
        self.leave();
    }
}
