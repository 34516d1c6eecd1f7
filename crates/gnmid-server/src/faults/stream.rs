//! A subscription's responses, as the faults leave them.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use gnmi_proto::Reply;
use gnmi_proto::gnmi::SubscriptionList;
use prost::Message;
use tokio::time::{Instant, Sleep, sleep_until};
use tonic::Status;

use super::matched::MatchedFault;
use super::registry::Injector;
use super::rule::{CallInfo, Ending, Kind, Rule};
use super::subscription::{FaultState, StreamState, Subscription};
use crate::gnmi::Sent;

/// Once so much is held back, the subscription waits as it does for a slow client.
const DELAYED_BYTES: usize = 1 << 20;

type Response = Result<Reply, Status>;

/// A Subscribe call's way into the registry. Its [`FaultedStream`] takes it out again.
#[derive(Clone)]
pub(crate) struct Registration {
    injector: Arc<Injector>,
    shared: Arc<StreamState>,
}

impl Registration {
    pub(crate) fn new(injector: Arc<Injector>) -> Self {
        Self { injector, shared: Arc::default() }
    }

    pub(crate) fn describe(&self, call: CallInfo<'_>, list: &SubscriptionList) -> Subscription {
        let call =
            Arc::new(CallInfo { context: call.context, device: call.device.into_owned().into() });
        Subscription { call, list: list.encode_to_vec(), shared: self.shared.clone() }
    }

    /// Enters `subscription`, once its request is known to be good.
    pub(crate) fn register(&self, subscription: Subscription) {
        let mut registry = self.injector.registry.lock();
        subscription.add_rules(&registry.rules.matching(&subscription.call));
        self.shared.id.store(registry.add_subscription(subscription), Relaxed);
    }

    fn unregister(&self) {
        let id = self.shared.id.swap(0, Relaxed);
        if id != 0 {
            self.injector.registry.lock().remove_subscription(id);
        }
    }

    /// Has the stream end with `status` at once, rather than after the responses that are delayed.
    pub(crate) fn abort(&self, status: Status) -> Status {
        self.shared.change(|state| state.end = Some(Ending::Status(status.clone())));
        status
    }
}

/// Wraps any stream of responses. Dropping it takes the subscription out of the registry.
pub(crate) struct FaultedStream<S> {
    /// `None` once it has ended.
    responses: Option<S>,
    registration: Registration,
    /// The one that the registry has.
    waker: Option<Waker>,
    delayed: Option<Box<Delayed>>,
}

/// The responses that are not due yet.
struct Delayed {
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
struct Effect {
    delay: Duration,
    /// A further delay, which later responses do not wait for.
    lateness: Duration,
    copies: usize,
    is_lost: bool,
    /// What ends the subscription after it.
    end: Option<Ending>,
}

impl<S: Stream<Item = Result<Sent, Status>> + Unpin> FaultedStream<S> {
    pub(crate) fn new(responses: S, registration: Registration) -> Self {
        Self { responses: Some(responses), registration, waker: None, delayed: None }
    }

    fn poll_response(&mut self, context: &mut Context<'_>) -> Poll<Option<Response>> {
        if !self.waker.as_ref().is_some_and(|known| known.will_wake(context.waker())) {
            self.waker = Some(context.waker().clone());
            self.registration.shared.faults.lock().waker.clone_from(&self.waker);
        }
        let mut next = Poll::Pending;
        if self.delayed.is_none() {
            let Some(responses) = &mut self.responses else { return Poll::Ready(None) };
            // Polled first, since it is in this poll that a subscription takes on the standing faults.
            next = responses.poll_next_unpin(context);
            if !self.registration.shared.has_faults.load(Relaxed) {
                return next.map_ok(|sent| sent.reply);
            }
        }
        self.poll_with_faults(next, context)
    }

    #[cold]
    fn poll_with_faults(
        &mut self,
        mut next: Poll<Option<Result<Sent, Status>>>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Response>> {
        let mut delayed = self.delayed.take().unwrap_or_else(Delayed::new);
        let ending = self.registration.shared.faults.lock().end.take();
        if let Some(ending) = ending {
            delayed.queue.clear();
            self.responses = None;
            delayed.failure = Some(ending);
            next = Poll::Pending;
        }
        loop {
            match next {
                Poll::Ready(Some(Ok(sent))) => self.delay(sent, &mut delayed),
                Poll::Ready(end) => {
                    self.responses = None;
                    delayed.failure = end.and_then(Result::err).map(Ending::Status);
                }
                Poll::Pending => {}
            }
            if let Poll::Ready(reply) = delayed.poll_due(context) {
                self.delayed =
                    (!delayed.queue.is_empty() || delayed.failure.is_some()).then_some(delayed);
                return Poll::Ready(Some(Ok(reply)));
            }
            next = match &mut self.responses {
                None if delayed.queue.is_empty() => return self.finish(delayed),
                Some(responses) if delayed.bytes < DELAYED_BYTES => {
                    responses.poll_next_unpin(context)
                }
                _ => Poll::Pending,
            };
            if next.is_pending() {
                self.delayed = (!delayed.queue.is_empty()).then_some(delayed);
                return Poll::Pending;
            }
        }
    }

    fn finish(&mut self, delayed: Box<Delayed>) -> Poll<Option<Response>> {
        match delayed.failure {
            None => Poll::Ready(None),
            Some(Ending::Status(status)) => Poll::Ready(Some(Err(status))),
            Some(Ending::Cut(ref connection)) => {
                connection.executor.cut();
                self.delayed = Some(delayed);
                Poll::Pending
            }
        }
    }

    fn delay(&mut self, Sent { mut reply, target }: Sent, delayed: &mut Delayed) {
        let (effect, struck) =
            self.registration.shared.faults.lock().apply(&mut reply, target.as_deref());
        for rule in struck {
            self.registration.injector.registry.lock().note_strikes(&rule);
        }
        delayed.latest = delayed.latest.max(Instant::now() + effect.delay);
        let due = delayed.latest + effect.lateness;
        let copies = if effect.is_lost { 0 } else { 1 + effect.copies };
        for reply in std::iter::repeat_n(reply, copies) {
            delayed.bytes += weight(&reply);
            let position = delayed.queue.partition_point(|(other, _)| *other <= due);
            delayed.queue.insert(position, (due, reply));
        }
        if effect.end.is_some() {
            self.responses = None;
            delayed.failure = effect.end;
        }
    }
}

fn weight(reply: &Reply) -> usize {
    size_of::<(Instant, Reply)>() + reply.update_body().map_or(0, <[u8]>::len)
}

impl Delayed {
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

impl FaultState {
    /// Restamps `reply`, and says what else becomes of it, and which faults struck anew.
    fn apply(&mut self, reply: &mut Reply, target: Option<&str>) -> (Effect, Vec<Arc<Rule>>) {
        let mut effect = Effect::default();
        let mut struck = Vec::new();
        let is_sync = reply.is_sync();
        let is_update = reply.update_body().is_some();
        self.matched.for_each(target, |MatchedFault { rule, call, has_struck, passed }| {
            *passed = passed.saturating_add(is_update.into());
            let applies = match rule.spec.kind {
                Kind::Delay { .. } => true,
                Kind::MissingSync {} | Kind::LateSync { .. } => is_sync,
                Kind::DropStream { after, .. } | Kind::DropConnection { after } => {
                    effect.end.is_none() && after <= Some(*passed)
                }
                _ => is_update,
            };
            if !applies || !(*has_struck || rule.strike()) {
                return;
            }
            if !std::mem::replace(has_struck, true) {
                struck.push(rule.clone());
            }
            match rule.spec.kind {
                Kind::Delay { milliseconds } => effect.delay += Duration::from_millis(milliseconds),
                Kind::LateSync { milliseconds } => {
                    effect.lateness += Duration::from_millis(milliseconds);
                }
                Kind::MissingSync {} => effect.is_lost = true,
                Kind::Duplicates { copies } => effect.copies += usize::from(copies),
                Kind::SkewedTimestamps { .. } | Kind::StaleTimestamps {} => {
                    if let Some(time) = reply.timestamp_mut() {
                        *time = rule.restamp(*time);
                    }
                }
                Kind::DropStream { .. } | Kind::DropConnection { .. } | Kind::Status { .. } => {
                    effect.end = Some(rule.ending(call));
                }
            }
        });
        (effect, struck)
    }
}

impl<S: Stream<Item = Result<Sent, Status>> + Unpin> Stream for FaultedStream<S> {
    type Item = Response;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Response>> {
        let next = ready!(self.poll_response(context));
        let Registration { injector, shared } = &self.registration;
        match &next {
            Some(Ok(reply)) if reply.is_sync() && !shared.is_synced.swap(true, Relaxed) => {
                injector.registry.lock().note_subscription(shared.id.load(Relaxed));
            }
            Some(Ok(_)) => {}
            // Before the status goes out, so that a client that has it finds itself gone.
            _ => self.registration.unregister(),
        }
        Poll::Ready(next)
    }
}

impl<S> Drop for FaultedStream<S> {
    fn drop(&mut self) {
        self.registration.unregister();
    }
}
