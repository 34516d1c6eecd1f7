//! Subscribe: the one loop for ONCE, POLL and STREAM.
//!
//! A session sends each reader's first round, then one sync, and then follows them all at once.

mod list;
mod responses;

use std::sync::Arc;

use futures_util::stream::{FuturesUnordered, Stream, StreamExt, TryStreamExt};
use gnmi_proto::gnmi::SubscribeRequest;
use gnmi_proto::gnmi::subscribe_request::Request;
use gnmid_device::Clock;
pub(crate) use list::FirstRequest;
pub(crate) use responses::Responses;
use tonic::Status;

use super::extensions::Extensions;
use super::outbox::{Notifications, Outbox};
use super::read::Mode;
use super::source::Reader;
use super::timing::Timers;
use crate::call::CallContext;
use crate::limits::RequestKind;
use crate::status::{CallError, CallResult};
use crate::workers::Workers;

/// So few feeds cannot make a round much larger than the tree.
const FEW_FEEDS: usize = 8;

/// A subscription that its sources have accepted.
pub(crate) struct Session {
    readers: Vec<Box<dyn Reader>>,
    mode: Mode,
    updates_only: bool,
    is_for_every_device: bool,
    /// The time that the history extension asks for, which may be yet to come.
    start: Option<i64>,
    clock: Clock,
    workers: Workers,
    context: Arc<CallContext>,
}

/// A reader, with its way to the client.
type Lane = (Box<dyn Reader>, Outbox);

impl Session {
    /// Serves it to its end. `requests` are the client's messages after the first.
    pub(crate) async fn run(
        mut self,
        mut requests: impl Stream<Item = Result<SubscribeRequest, Status>> + Unpin,
        outbox: Outbox,
    ) -> Result<(), Status> {
        let readers = std::mem::take(&mut self.readers);
        let mut withdrawals: FuturesUnordered<_> =
            readers.iter().filter_map(|it| it.withdrawn()).collect();
        let mut lanes = Vec::new();
        for reader in readers {
            let target = self.is_for_every_device.then(|| reader.target().into());
            lanes.push((reader, outbox.for_reader(target)));
        }
        let serve = async {
            if self.mode == Mode::Poll {
                lanes = self.send_round(lanes, &outbox).await?;
                while let Some(request) = requests.try_next().await? {
                    check_follow_up(&request, Mode::Poll)?;
                    lanes = self.send_round(lanes, &outbox).await?;
                }
                return Ok(());
            }
            tokio::select! {
                biased;
                refused = refuse_follow_ups(requests, self.mode) => refused,
                ended = self.send_unasked(lanes, &outbox) => Ok(ended?),
            }
        };
        tokio::select! {
            biased;
            Some(error) = withdrawals.next() => Err(error.into()),
            ended = serve => ended,
        }
    }

    /// All that a ONCE or a STREAM sends.
    async fn send_unasked(&self, mut lanes: Vec<Lane>, outbox: &Outbox) -> CallResult<()> {
        if let Some(start) = self.start.filter(|&start| start > self.clock.timestamp()) {
            let look = move || (lanes.iter().any(|(reader, _)| reader.has_recorded(start)), lanes);
            let is_past;
            (is_past, lanes) = self.workers.run(look).await?;
            if !is_past {
                self.clock.sleep_until(start).await;
            }
        }
        let lanes = self.send_round(lanes, outbox).await?;
        if self.mode == Mode::Once {
            return Ok(());
        }
        lanes.into_iter().map(follow).collect::<FuturesUnordered<_>>().try_collect().await
    }

    /// Sends the present values and a sync. The readers go one by one, to bound memory.
    async fn send_round(&self, lanes: Vec<Lane>, outbox: &Outbox) -> CallResult<Vec<Lane>> {
        let mut done = Vec::with_capacity(lanes.len());
        for (mut reader, mut own_outbox) in lanes {
            let (context, updates_only) = (self.context.clone(), self.updates_only);
            let read = move || (read_round(&mut *reader, &context, updates_only), reader);
            let (round, reader) = self.workers.run(read).await?;
            let (time, batches) = round?;
            own_outbox.send(time, &batches).await?;
            done.push((reader, own_outbox));
        }
        if self.mode != Mode::Once {
            done.iter_mut().for_each(|(reader, _)| reader.synced());
        }
        outbox.sync().await?;
        Ok(done)
    }
}

/// The time of a reader's present values, and what is to be sent of them.
fn read_round(
    reader: &mut dyn Reader,
    context: &CallContext,
    updates_only: bool,
) -> CallResult<(i64, Vec<Notifications>)> {
    let mut size = context.reply_size();
    let mut batches = Vec::new();
    let mut sink = |_, batch: Notifications| {
        size.add_feed(&batch)?;
        batches.extend((!updates_only).then_some(batch));
        Ok(())
    };
    // Even a round that is not sent is measured, since any later one may be as large.
    let is_encoded = !updates_only || reader.schedules().len() > FEW_FEEDS;
    let time = reader.read(if is_encoded { Some(&mut sink) } else { None })?;
    Ok((time, batches))
}

/// Sends a reader's changes as they come, and its samples when they are due.
async fn follow((mut reader, mut outbox): Lane) -> CallResult<()> {
    let mut timers = Timers::new(reader.schedules());
    let rounds = outbox.rounds.clone();
    while reader.send_changes(timers.next_due(), &mut outbox).await? {
        let _permit = rounds.acquire().await;
        reader.send_samples(timers.fire(), &mut outbox).await?;
    }
    Ok(())
}

/// Ends only in an error: a client that closes its sending side still wants its data.
async fn refuse_follow_ups(
    mut requests: impl Stream<Item = Result<SubscribeRequest, Status>> + Unpin,
    mode: Mode,
) -> Result<(), Status> {
    while let Some(request) = requests.try_next().await? {
        check_follow_up(&request, mode)?;
    }
    std::future::pending().await
}

fn check_follow_up(request: &SubscribeRequest, mode: Mode) -> CallResult<()> {
    let cause = match (&request.request, mode) {
        (Some(Request::Poll(_)), Mode::Poll) => {
            return Extensions::read(&request.extension, RequestKind::Poll).map(drop);
        }
        (Some(Request::Poll(_)), Mode::Stream) => "a poll needs mode POLL, not STREAM",
        (Some(Request::Poll(_)), _) => "a poll needs mode POLL, not ONCE",
        (Some(Request::Subscribe(_)), _) => "this call has its subscription list already",
        (None, _) => "the message is empty",
    };
    Err(CallError::Malformed(cause.to_owned()))
}
