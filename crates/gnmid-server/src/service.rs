//! The four calls as tonic sees them.

use std::sync::Arc;

use gnmi_proto::gnmi::{CapabilityRequest, GetRequest, SubscribeRequest};
use gnmi_proto::{EncodedSet, Reply};
use tonic::metadata::MetadataMap;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};
use tonic_reflection::pb::{v1, v1alpha};

use crate::access::{Caller, Guarded};
use crate::calls::Call;
use crate::capabilities::capabilities;
use crate::extensions::{Carrier, Extensions};
use crate::lab::{Tap, Visitor};
use crate::reflection::Reflection;
use crate::set::Writes;
use crate::status::CallError;
use crate::target::Target;
use crate::{ProtoValues, get, set, subscribe};

/// gNMI and reflection. Every listener serves these routes, so that one rule guards them all.
pub(crate) fn routes(target: Arc<Target>) -> Routes {
    let (guard, reflection) = (target.options.guard.clone(), Reflection::new(target.clone()));
    let gnmi = gnmi_proto::Server::new(Service(target));
    let v1 = v1::server_reflection_server::ServerReflectionServer::new(reflection.clone());
    let v1alpha = v1alpha::server_reflection_server::ServerReflectionServer::new(reflection);
    // `calls` has checked the size, with better words.
    Routes::new(Guarded(gnmi.max_decoding_message_size(usize::MAX), guard.clone()))
        .add_service(Guarded(v1, guard.clone()))
        .add_service(Guarded(v1alpha, guard))
}

#[derive(Clone)]
struct Service(Arc<Target>);

#[tonic::async_trait]
impl gnmi_proto::Service for Service {
    type SubscribeStream = Tap<subscribe::Responses>;

    async fn capabilities(
        &self,
        request: Request<CapabilityRequest>,
    ) -> Result<Response<Reply>, Status> {
        self.0.lab.meet(&self.0, &request).await?;
        Extensions::read(&request.get_ref().extension, Carrier::Capabilities)?;
        Ok(Response::new(Reply::message(&capabilities(&self.0))))
    }

    async fn get(&self, request: Request<GetRequest>) -> Result<Response<Reply>, Status> {
        let caller = Caller::of(&self.0, &request)?;
        let faults = self.0.lab.meet(&self.0, &request).await?;
        let (target, proto_values) = (self.0.clone(), self.proto_values(request.metadata())?);
        let turn = target.get_turns.clone().acquire_owned().await;
        let answer = move || {
            let _turn = turn;
            get::get(&target, &caller, request.get_ref(), proto_values)
        };
        Ok(Response::new(self.0.lab.restamp(faults, off_runtime(answer).await??)))
    }

    async fn set(&self, request: Request<EncodedSet>) -> Result<Response<Reply>, Status> {
        self.0.lab.meet(&self.0, &request).await?;
        let choices = [("config", Writes::Config), ("state", Writes::State)];
        let writes = choice(request.metadata(), "gnmid-write", &choices)?.unwrap_or(Writes::Config);
        let call = request.extensions().get::<Arc<Call>>().cloned();
        let caller = Caller::of(&self.0, &request)?;
        let (target, request) = (self.0.clone(), request.into_inner());
        if set::is_quick(&request, writes) {
            // Quick Sets wait for each other here, so that one which is busy below is a slow one.
            let _turn = target.quick_sets.lock().await;
            if !set::is_busy(&target, &caller, &request) {
                return Ok(Response::new(set::set(&target, &caller, request, writes)?));
            }
        }
        let answer = move || {
            let _call = call;
            set::set(&target, &caller, request, writes)
        };
        Ok(Response::new(off_runtime(answer).await??))
    }

    async fn subscribe(
        &self,
        request: Request<Streaming<SubscribeRequest>>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        let caller = Caller::of(&self.0, &request)?;
        let proto_values = self.proto_values(request.metadata())?;
        Ok(Response::new(Tap::new(
            self.0.lab.clone(),
            Visitor::of(&request, caller.clone()),
            |enrolment| {
                subscribe::start(
                    self.0.clone(),
                    caller,
                    enrolment,
                    request.into_inner(),
                    proto_values,
                )
            },
        )))
    }
}

impl Service {
    fn proto_values(&self, metadata: &MetadataMap) -> Result<ProtoValues, CallError> {
        let choices = [
            ("auto", ProtoValues::Auto),
            ("message", ProtoValues::Message),
            ("scalar", ProtoValues::Scalar),
        ];
        Ok(choice(metadata, "gnmid-proto-values", &choices)?.unwrap_or(self.0.options.proto_values))
    }
}

fn choice<T: Copy>(
    metadata: &MetadataMap,
    key: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, CallError> {
    let Some(given) = metadata.get(key) else { return Ok(None) };
    match choices.iter().find(|(name, _)| given == name) {
        Some(&(_, chosen)) => Ok(Some(chosen)),
        None => {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            Err(CallError::Malformed(format!(
                "metadata {key} is {given:?}, not one of {}",
                names.join(", ")
            )))
        }
    }
}

/// Runs work that may be long, or may wait for a writer, where it cannot hold up other calls.
pub(crate) async fn off_runtime<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, CallError> {
    tokio::task::spawn_blocking(work).await.map_err(|error| CallError::Internal(error.to_string()))
}
