//! Subscribe.
//!
//! A subscription list becomes a `plan`: for each path, a shared [`feed`] and when to send from
//! it. The call then follows that plan, with commits reaching its `inbox` through the `watchers`.

mod feed;
mod inbox;
mod outbox;
mod past;
mod plan;
mod responses;
mod stream;
mod timer;
mod watchers;

use std::sync::Arc;

pub(crate) use feed::Feeds;
use gnmi_proto::gnmi::SubscribeRequest;
use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::subscription_list::Mode;
use outbox::Outbox;
use plan::Plan;
pub(crate) use responses::Responses;
use tokio::time::Instant;
use tonic::{Status, Streaming};
pub(crate) use watchers::Watchers;

use crate::ProtoValues;
use crate::access::Caller;
use crate::device::Snapshot;
use crate::extensions::{Carrier, Extensions};
use crate::service::off_runtime;
use crate::status::CallError;
use crate::target::Target;

pub(crate) fn start(
    target: Arc<Target>,
    caller: Caller,
    requests: Streaming<SubscribeRequest>,
    proto_values: ProtoValues,
) -> Responses {
    Responses::new(target.metrics.clone(), move |outbox| async move {
        let mut stopping = target.stopping.clone();
        tokio::select! {
            biased;
            ended = serve(target, caller, requests, proto_values, outbox) => ended,
            _ = stopping.wait_for(|&is_stopping| is_stopping) => Err(CallError::Stopping.into()),
        }
    })
}

async fn serve(
    target: Arc<Target>,
    caller: Caller,
    mut requests: Streaming<SubscribeRequest>,
    proto_values: ProtoValues,
    mut outbox: Outbox,
) -> Result<(), Status> {
    let Some(first) = requests.message().await? else { return Ok(()) };
    let extensions = Extensions::read(&first.extension, Carrier::Subscribe)?;
    let Some(Request::Subscribe(list)) = first.request else {
        return Err(CallError::Malformed(
            "the first message must be a subscription list".to_owned(),
        )
        .into());
    };
    let plan = Arc::new(
        off_runtime(move || Plan::new(&target, &caller, &list, &extensions, proto_values))
            .await??,
    );
    match plan.mode {
        Mode::Poll => loop {
            send_round(&plan, &mut outbox).await?;
            match requests.message().await? {
                Some(request) => check_follow_up(&request, Mode::Poll)?,
                None => return Ok(()),
            }
        },
        mode => tokio::select! {
            biased;
            refused = refuse_follow_ups(&mut requests, mode) => refused,
            ended = send_unasked(&plan, &mut outbox) => ended,
        },
    }
}

/// All that a ONCE or STREAM call sends.
async fn send_unasked(plan: &Arc<Plan>, outbox: &mut Outbox) -> Result<(), Status> {
    match plan.history {
        Some(request) => past::run(plan, request, outbox).await,
        None if plan.mode == Mode::Once => send_round(plan, outbox).await,
        None => stream::run(plan, outbox).await,
    }
}

/// Sends the current values and then a sync, and returns the snapshot that they came from.
async fn send_current(plan: &Arc<Plan>, outbox: &mut Outbox) -> Result<Arc<Snapshot>, Status> {
    let (work, asked_at) = (plan.clone(), Instant::now());
    let (snapshot, notifications) = off_runtime(move || {
        let snapshot = work.device.fresh_snapshot(&work.polled, asked_at);
        let notifications = work.initial(&snapshot);
        (snapshot, notifications)
    })
    .await?;
    let notifications = notifications.map_err(CallError::Limit)?;
    outbox.send(plan.device.clock.timestamp(), &notifications).await?;
    outbox.sync().await?;
    Ok(snapshot)
}

async fn send_round(plan: &Arc<Plan>, outbox: &mut Outbox) -> Result<(), Status> {
    send_current(plan, outbox).await.map(drop)
}

/// Ends only in an error: a client that closes its sending side still wants its data.
async fn refuse_follow_ups(
    requests: &mut Streaming<SubscribeRequest>,
    mode: Mode,
) -> Result<(), Status> {
    while let Some(request) = requests.message().await? {
        check_follow_up(&request, mode)?;
    }
    std::future::pending().await
}

fn check_follow_up(request: &SubscribeRequest, mode: Mode) -> Result<(), CallError> {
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
