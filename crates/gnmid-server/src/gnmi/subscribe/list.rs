//! A subscription list, checked and handed to its sources.

use std::sync::Arc;

use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::{SubscribeRequest, SubscriptionList, subscription_list};
use gnmi_proto::gnmi_ext::{History, config_subscription, history};
use gnmid_device::EVERY_DEVICE;

use super::Session;
use crate::call::CallContext;
use crate::gnmi::Gnmi;
use crate::gnmi::extensions::Extensions;
use crate::gnmi::path::FullPath;
use crate::gnmi::read::{Mode, Read, ReadPath};
use crate::gnmi::timing::Trigger;
use crate::limits::{RequestKind, WildcardCost};
use crate::status::{CallError, CallResult};

/// The first message of a Subscribe call.
pub(crate) struct FirstRequest {
    pub(crate) list: SubscriptionList,
    extensions: Extensions,
}

impl FirstRequest {
    pub(crate) fn new(request: SubscribeRequest) -> CallResult<Self> {
        let extensions = Extensions::read(&request.extension, RequestKind::Subscribe)?;
        let Some(Request::Subscribe(list)) = request.request else {
            return Err(CallError::malformed("the first message must be a subscription list"));
        };
        Ok(Self { list, extensions })
    }
}

impl Gnmi {
    /// Finds the readers of a subscription, or why it cannot be served.
    pub(crate) async fn subscribe(
        self: Arc<Self>,
        context: Arc<CallContext>,
        request: FirstRequest,
    ) -> CallResult<Session> {
        self.planners.clone().run(move || self.plan(context, &request)).await?
    }

    fn plan(
        &self,
        context: Arc<CallContext>,
        FirstRequest { list, extensions }: &FirstRequest,
    ) -> CallResult<Session> {
        let mode = mode(list)?;
        let read = Read {
            gnmi: self,
            context: &context,
            prefix: list.prefix.as_ref(),
            mode,
            encoding: list.encoding,
            proto_values: self.proto_values(&context)?,
            takes_subtrees: list.allow_aggregation,
            data_type: None,
            filter: self.read_filter(&list.use_models, extensions.depth)?,
            history: extensions.history.map(|given| history_request(&given, mode)).transpose()?,
            is_config_subscription: is_config_subscription(extensions)?,
            cost: WildcardCost::new(context.limits()),
        };
        let mut paths = Vec::new();
        for (index, subscription) in list.subscription.iter().enumerate() {
            let full = Arc::new(FullPath::new(read.prefix, subscription.path.as_ref())?);
            let mut trigger = Trigger::default();
            if mode == Mode::Stream {
                trigger = Trigger::of(subscription).map_err(|cause| full.malformed(&cause))?;
            }
            if read.history.is_some() && trigger.has_timers() {
                let cause = "history has changes only, and no samples or heartbeats";
                return Err(CallError::Unsupported(format!("{}: {cause}", full.text)));
            }
            paths.push(ReadPath { index, full, trigger });
        }
        Ok(Session {
            readers: read.readers(paths)?,
            mode,
            updates_only: list.updates_only,
            is_for_every_device: read.target() == EVERY_DEVICE,
            start: read.history.map(|request| match request {
                history::Request::SnapshotTime(time) => time,
                history::Request::Range(range) => range.start,
            }),
            clock: self.origins.default.clock(),
            workers: self.workers.clone(),
            context,
        })
    }
}

fn mode(list: &SubscriptionList) -> CallResult<Mode> {
    if list.subscription.is_empty() {
        return Err(CallError::Malformed("the subscription list has no subscription".to_owned()));
    }
    match subscription_list::Mode::try_from(list.mode) {
        Ok(subscription_list::Mode::Once) => Ok(Mode::Once),
        Ok(subscription_list::Mode::Poll) => Ok(Mode::Poll),
        Ok(subscription_list::Mode::Stream) => Ok(Mode::Stream),
        Err(_) => Err(CallError::Malformed(format!("unknown list mode {}", list.mode))),
    }
}

/// What the history extension asks for, if that suits the list's mode.
fn history_request(history: &History, mode: Mode) -> CallResult<history::Request> {
    use history::Request::{Range, SnapshotTime};
    let cause = match (history.request, mode) {
        (Some(Range(range)), Mode::Stream) if range.start > range.end => {
            "the range starts after its end"
        }
        (Some(request @ SnapshotTime(_)), Mode::Once)
        | (Some(request @ Range(_)), Mode::Stream) => {
            return Ok(request);
        }
        (Some(SnapshotTime(_)), _) => "snapshot_time needs mode ONCE",
        (Some(Range(_)), _) => "a range needs mode STREAM",
        (None, _) => "snapshot_time or a range is needed",
    };
    Err(CallError::Malformed(format!("history: {cause}")))
}

fn is_config_subscription(extensions: &Extensions) -> CallResult<bool> {
    match extensions.config_subscription.as_ref().map(|given| &given.action) {
        None => Ok(false),
        Some(Some(config_subscription::Action::Start(_))) => Ok(true),
        Some(_) => {
            Err(CallError::malformed("config_subscription: a request's action must be start"))
        }
    }
}
