//! Subscribe.
//!
//! A subscription list becomes a `plan` for each device that it reads: for each path, a shared
//! [`feed`] and when to send from it. The call sends each plan's first round, then one sync, and
//! then follows them all at once, with commits reaching a plan's `inbox` through the `watchers`.

mod feed;
mod outbox;
mod past;
mod plan;
mod responses;
mod stream;
mod timer;
mod turns;

use std::sync::Arc;

pub(crate) use feed::Feeds;
use futures_util::stream::{FuturesUnordered, StreamExt, TryStreamExt};
use gnmi_proto::gnmi::SubscribeRequest;
use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::subscription_list::Mode;
pub(crate) use outbox::Outbox;
use past::Replay;
use plan::{Agenda, Plan};
pub(crate) use plan::{Timing, list_mode, parts};
pub(crate) use responses::Responses;
use stream::Stream;
pub(crate) use timer::{Action, Timers};
use tokio::time::Instant;
use tonic::{Status, Streaming};
pub(crate) use turns::Workers;

use crate::ProtoValues;
use crate::access::Caller;
use crate::extensions::{Carrier, Extensions};
use crate::lab::Enrolment;
use crate::status::CallError;
use crate::target::Target;
use gnmid_device::Snapshot;

pub(crate) fn start(
    target: Arc<Target>,
    caller: Caller,
    enrolment: Enrolment,
    requests: Streaming<SubscribeRequest>,
    proto_values: ProtoValues,
) -> Responses {
    Responses::new(target.metrics.clone(), move |outbox| async move {
        let mut stopping = target.stopping.clone();
        tokio::select! {
            biased;
            ended = serve(target, caller, enrolment, requests, proto_values, outbox) => ended,
            _ = stopping.wait_for(|&is_stopping| is_stopping) => Err(CallError::Stopping.into()),
        }
    })
}

async fn serve(
    target: Arc<Target>,
    caller: Caller,
    enrolment: Enrolment,
    mut requests: Streaming<SubscribeRequest>,
    proto_values: ProtoValues,
    outbox: Outbox,
) -> Result<(), Status> {
    let Some(first) = requests.message().await? else { return Ok(()) };
    let extensions = Extensions::read(&first.extension, Carrier::Subscribe)?;
    let Some(Request::Subscribe(list)) = first.request else {
        return Err(CallError::Malformed(
            "the first message must be a subscription list".to_owned(),
        )
        .into());
    };
    let is_own = crate::lab::is_own(
        list.prefix.as_ref(),
        list.subscription.iter().map(|one| one.path.as_ref()),
    );
    let chosen = target.choose(&caller, list.prefix.as_ref()).ok().filter(|_| !is_own);
    chosen.map_or(Ok(()), |chosen| chosen.check_up())?;
    let members = chosen.map(|chosen| chosen.all.to_vec()).unwrap_or_default();
    let applicant = enrolment.apply(&target, &list).await?;
    let planners = target.planners.clone();
    let paths = list.subscription.iter().map(|one| one.path.as_ref());
    if let Some(player) = target.player(list.prefix.as_ref(), paths).cloned() {
        let plan = move || player.programme(&target, &caller, &list, &extensions, proto_values);
        let programme = planners.work(plan).await??;
        applicant.accept();
        return programme.send(requests, outbox).await;
    }
    let plan = move || Agenda::new(&target, &caller, &list, &extensions, proto_values);
    let agenda = planners.work(plan).await??;
    applicant.accept();
    let devices: Vec<_> = agenda.plans.iter().map(|plan| plan.device.clone()).collect();
    let translated = devices.iter().filter(|device| device.family().is_some());
    let mut unloads: FuturesUnordered<_> = translated.map(|device| device.unloaded()).collect();
    let made = members.iter().filter_map(|member| member.device_if_made());
    let mut reboots: FuturesUnordered<_> = made.map(|device| device.goes_down()).collect();
    tokio::select! {
        biased;
        Some(error) = unloads.next() => Err(CallError::from(error).into()),
        Some(()) = reboots.next() => Err(CallError::Rebooting.into()),
        ended = send(agenda, requests, outbox) => ended,
    }
}

async fn send(
    Agenda { mode, history, plans }: Agenda,
    mut requests: Streaming<SubscribeRequest>,
    outbox: Outbox,
) -> Result<(), Status> {
    let mut lanes: Vec<_> =
        plans.into_iter().map(|plan| Lane { plan, outbox: outbox.for_another_device() }).collect();
    if mode == Mode::Poll {
        loop {
            send_round(&mut lanes, &outbox).await?;
            match requests.message().await? {
                Some(request) => check_follow_up(&request, Mode::Poll)?,
                None => return Ok(()),
            }
        }
    }
    let send_unasked = async {
        match history {
            Some(request) => {
                let start = |lane| Replay::start(lane, request);
                follow(lanes, &outbox, start, Replay::run).await
            }
            None if mode == Mode::Once => send_round(&mut lanes, &outbox).await,
            None => follow(lanes, &outbox, Stream::start, Stream::run).await,
        }
    };
    tokio::select! {
        biased;
        refused = refuse_follow_ups(&mut requests, mode) => refused,
        ended = send_unasked => ended,
    }
}

/// One device's share of a call.
struct Lane {
    plan: Arc<Plan>,
    outbox: Outbox,
}

impl Lane {
    /// Sends the current values, and returns the snapshot that they came from.
    async fn send_current(&mut self) -> Result<Arc<Snapshot>, Status> {
        let (plan, asked_at) = (self.plan.clone(), Instant::now());
        let encode = move || {
            let snapshot = plan.needs.meet(&plan.device, asked_at)?;
            let notifications = plan.initial(&snapshot)?;
            Ok::<_, CallError>((snapshot, notifications))
        };
        let (snapshot, notifications) = self.plan.turns.workers.work(encode).await??;
        self.outbox.send(self.plan.device.clock.timestamp(), &notifications).await?;
        Ok(snapshot)
    }
}

async fn send_round(lanes: &mut [Lane], outbox: &Outbox) -> Result<(), Status> {
    for lane in lanes {
        lane.send_current().await?;
    }
    outbox.sync().await
}

/// Starts the lanes in turn, so that one first round is in memory at a time. After the sync they
/// all run, until the last ends or one fails.
async fn follow<Started, Starting, Running>(
    lanes: Vec<Lane>,
    outbox: &Outbox,
    start: impl Fn(Lane) -> Starting,
    run: impl Fn(Started) -> Running,
) -> Result<(), Status>
where
    Starting: Future<Output = Result<Started, Status>>,
    Running: Future<Output = Result<(), Status>>,
{
    let mut started = Vec::with_capacity(lanes.len());
    for lane in lanes {
        started.push(start(lane).await?);
    }
    outbox.sync().await?;
    started.into_iter().map(run).collect::<FuturesUnordered<_>>().try_collect().await
}

/// Ends only in an error: a client that closes its sending side still wants its data.
pub(crate) async fn refuse_follow_ups(
    requests: &mut Streaming<SubscribeRequest>,
    mode: Mode,
) -> Result<(), Status> {
    while let Some(request) = requests.message().await? {
        check_follow_up(&request, mode)?;
    }
    std::future::pending().await
}

pub(crate) fn check_follow_up(request: &SubscribeRequest, mode: Mode) -> Result<(), CallError> {
    let fault = match request.request {
        Some(Request::Poll(_)) if mode == Mode::Poll => {
            return Extensions::read(&request.extension, Carrier::Poll).map(drop);
        }
        Some(Request::Poll(_)) => format!("a poll needs mode POLL, not {}", mode.as_str_name()),
        Some(Request::Subscribe(_)) => "this call has its subscription list already".to_owned(),
        None => "the message is empty".to_owned(),
    };
    Err(CallError::Malformed(fault))
}
