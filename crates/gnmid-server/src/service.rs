//! gNMI as tonic sees it: the four calls, with reboots and faults around them.

use std::sync::Arc;

use futures_util::stream::{FuturesUnordered, StreamExt};
use gnmi_proto::gnmi::{self, CapabilityRequest, GetRequest, SubscribeRequest};
use gnmi_proto::{EncodedSet, Reply};
use tokio::sync::watch;
use tonic::{Request, Response, Status, Streaming};

use crate::auth::users_file::Role;
use crate::call::{CallContext, OTHER, Route};
use crate::faults::{self, CallInfo, FaultedStream, Injector, Registration};
use crate::gnmi::set::SetCall;
use crate::gnmi::source::Outbox;
use crate::gnmi::subscribe::{FirstRequest, Responses};
use crate::gnmi::{Extensions, Gnmi, target_of};
use crate::limits::RequestKind;
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

#[derive(Clone)]
pub(crate) struct GnmiService {
    pub(crate) gnmi: Arc<Gnmi>,
    pub(crate) injector: Arc<Injector>,
    /// Becomes true when the server stops.
    pub(crate) stopping: watch::Receiver<bool>,
}

#[tonic::async_trait]
impl gnmi_proto::Service for GnmiService {
    type SubscribeStream = FaultedStream<Responses>;

    async fn capabilities(
        &self,
        request: Request<CapabilityRequest>,
    ) -> Result<Response<Reply>, Status> {
        let context = CallContext::of(&request)?;
        self.injector.apply_faults(&self.arrive(&context, None)?).await?;
        Extensions::read(&request.get_ref().extension, RequestKind::Capabilities)?;
        Ok(Response::new(Reply::message(&self.gnmi.origins.capabilities())))
    }

    async fn get(&self, request: Request<GetRequest>) -> Result<Response<Reply>, Status> {
        let context = CallContext::of(&request)?;
        let request = request.into_inner();
        let prefix = request.prefix.as_ref();
        let mut matched = Vec::new();
        if !faults::is_own(prefix, request.path.iter().map(Some)) {
            matched = self.injector.apply_faults(&self.arrive(&context, prefix)?).await?;
        }
        let reply = self.gnmi.clone().get(context, request).await?;
        Ok(Response::new(self.injector.restamp(&matched, reply)))
    }

    async fn set(&self, request: Request<EncodedSet>) -> Result<Response<Reply>, Status> {
        let context = CallContext::of(&request)?;
        let request = request.into_inner();
        let is_of_faults = faults::is_own_set(&request);
        if !is_of_faults {
            let call = self.arrive(&context, request.prefix.as_ref())?;
            self.injector.apply_faults(&call).await?;
        }
        let choices = [("config", false), ("state", true)];
        let is_state = context.choice("gnmid-write", &choices)?.unwrap_or(false);
        let call = SetCall::new(context, request, is_state);
        let gnmi = self.gnmi.clone();
        if is_of_faults {
            let injector = self.injector.clone();
            return Ok(Response::new(off_runtime(move || injector.set(&gnmi, call)).await??));
        }
        Ok(Response::new(gnmi.set(call).await?))
    }

    async fn subscribe(
        &self,
        request: Request<Streaming<SubscribeRequest>>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        let context = CallContext::of(&request)?;
        let registration = Registration::new(self.injector.clone());
        let (this, own_registration) = (self.clone(), registration.clone());
        let (metrics, clock) = (self.gnmi.metrics.clone(), self.gnmi.origins.default.clock());
        let responses = Responses::new(metrics, clock, move |outbox| async move {
            let mut stopping = this.stopping.clone();
            let requests = request.into_inner();
            tokio::select! {
                biased;
                ended = this.serve(context, requests, own_registration, outbox) => ended,
                _ = stopping.wait_for(|&is_stopping| is_stopping) => Err(CallError::Stopping.into()),
            }
        });
        Ok(Response::new(FaultedStream::new(responses, registration)))
    }
}

impl GnmiService {
    pub(crate) fn route(self) -> Route {
        // The layer has checked the size, with better words.
        Route::new(gnmi_proto::Server::new(self).max_decoding_message_size(usize::MAX))
            .gnmi_method("Capabilities", RequestKind::Capabilities)
            .gnmi_method("Get", RequestKind::Get)
            .gnmi_method("Set", RequestKind::Set)
            .gnmi_method("Subscribe", RequestKind::Subscribe)
            .unlisted(OTHER, Some(Role::Read))
    }

    /// All of a Subscribe call, from its first message on.
    async fn serve(
        &self,
        context: Arc<CallContext>,
        mut requests: Streaming<SubscribeRequest>,
        registration: Registration,
        outbox: Outbox,
    ) -> Result<(), Status> {
        let Some(first) = requests.message().await? else { return Ok(()) };
        let first = FirstRequest::new(first)?;
        let prefix = first.list.prefix.clone();
        let paths = first.list.subscription.iter().map(|it| it.path.as_ref());
        let mut subscription = None;
        if !faults::is_own(prefix.as_ref(), paths) {
            let call = self.arrive(&context, prefix.as_ref())?;
            self.injector.apply_faults(&call).await?;
            subscription = Some(registration.describe(call, &first.list));
        }
        let session = self.gnmi.clone().subscribe(context.clone(), first).await?;
        let mut reboots = FuturesUnordered::new();
        if let Some(subscription) = subscription {
            let members = self.gnmi.members(&context, target_of(prefix.as_ref()))?;
            let devices = members.iter().filter_map(|member| member.device_if_made());
            reboots.extend(devices.map(|device| device.goes_down()));
            registration.register(subscription);
        }
        tokio::select! {
            biased;
            Some(()) = reboots.next() => Err(registration.abort(CallError::Rebooting.into())),
            ended = session.run(requests, outbox) => ended,
        }
    }

    /// Refuses a call while one of its devices reboots, and else describes it for the faults.
    fn arrive<'a>(
        &'a self,
        context: &Arc<CallContext>,
        prefix: Option<&'a gnmi::Path>,
    ) -> CallResult<CallInfo<'a>> {
        let members = self.gnmi.members(context, target_of(prefix)).unwrap_or_default();
        if members.iter().any(|member| member.is_rebooting()) {
            return Err(CallError::Rebooting);
        }
        let origins = &self.gnmi.origins;
        let target = origins.device_name(target_of(prefix));
        let device = origins.default.device_name(context.connection.device, target);
        Ok(CallInfo { context: context.clone(), device: device.into() })
    }
}
