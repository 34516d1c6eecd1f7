//! gRPC's health service.
//!
//! tonic-health's own never ends a watch, which would hold up every drain.

use std::pin::Pin;

use tokio::sync::watch;
use tokio_stream::wrappers::WatchStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse, health_server};

use crate::status::CallError;

/// The server as a whole, and gNMI.
const SERVICES: [&str; 2] = ["", "gnmi.gNMI"];

/// Watches end when the sender is dropped.
pub(crate) struct Health {
    pub(crate) is_serving: watch::Receiver<bool>,
}

fn response(service: &str, is_serving: bool) -> HealthCheckResponse {
    let status = match (SERVICES.contains(&service), is_serving) {
        (false, _) => ServingStatus::ServiceUnknown,
        (true, true) => ServingStatus::Serving,
        (true, false) => ServingStatus::NotServing,
    };
    HealthCheckResponse { status: status.into() }
}

#[tonic::async_trait]
impl health_server::Health for Health {
    type WatchStream = Pin<Box<dyn Stream<Item = Result<HealthCheckResponse, Status>> + Send>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        let service = request.into_inner().service;
        if !SERVICES.contains(&service.as_str()) {
            return Err(CallError::NotFound(format!("no service is named {service:?}")).into());
        }
        Ok(Response::new(response(&service, *self.is_serving.borrow())))
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let service = request.into_inner().service;
        let states = WatchStream::new(self.is_serving.clone());
        Ok(Response::new(Box::pin(states.map(move |now| Ok(response(&service, now))))))
    }
}
