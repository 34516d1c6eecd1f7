//! Listening, and stopping.

use std::sync::Arc;
use std::time::Duration;

use gnmid_codec::typemap;
use gnmid_schema::LoadError;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{self, ServerTlsConfig};
use tonic_reflection::pb::{v1, v1alpha};

use crate::reflection::Reflection;
use crate::service::Service;
use crate::target::Target;
use crate::{Device, Identity, Options};

/// The largest request. Replies have no limit, since a Get cannot be split.
const MAX_REQUEST_BYTES: usize = 64 << 20;
/// How long calls under way get to finish once the server is told to stop.
const DRAIN_TIME: Duration = Duration::from_secs(2);

/// Why a server did not start.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// No usable certificate.
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    /// The typemap's own model did not load.
    #[error(transparent)]
    Typemap(#[from] LoadError),
}

/// A running server. Dropping it stops it too, without waiting.
#[derive(Debug)]
pub struct Server {
    stop: watch::Sender<bool>,
    task: JoinHandle<()>,
}

impl Server {
    /// Serves `device` on `listener`: over TLS if it has an identity, else in plaintext.
    pub fn start(
        device: Arc<Device>,
        options: Options,
        listener: TcpListener,
        identity: Option<Identity>,
    ) -> Result<Self, ServeError> {
        let (stop, mut stopping) = watch::channel(false);
        let target = Arc::new(Target::new(device, typemap::schema()?, options, stopping.clone()));
        let reflection = Reflection::new(target.clone());
        let mut builder = transport::Server::builder();
        if let Some(Identity { certificate, key }) = identity {
            let tls =
                ServerTlsConfig::new().identity(transport::Identity::from_pem(certificate, key));
            builder =
                builder.tls_config(tls).map_err(|error| ServeError::Tls(error.to_string()))?;
        }
        let serving = builder
            .add_service(
                gnmi_proto::Server::new(Service(target))
                    .max_decoding_message_size(MAX_REQUEST_BYTES),
            )
            .add_service(v1::server_reflection_server::ServerReflectionServer::new(
                reflection.clone(),
            ))
            .add_service(v1alpha::server_reflection_server::ServerReflectionServer::new(reflection))
            .serve_with_incoming_shutdown(
                TcpIncoming::from(listener).with_nodelay(Some(true)),
                async move {
                    let _ = stopping.wait_for(|&is_stopping| is_stopping).await;
                },
            );
        let task = tokio::spawn(async {
            if let Err(error) = serving.await {
                tracing::error!("the server failed: {error}");
            }
        });
        Ok(Self { stop, task })
    }

    /// Ends every stream with UNAVAILABLE, and gives other calls a moment to finish.
    pub async fn stop(mut self) {
        self.stop.send_replace(true);
        if tokio::time::timeout(DRAIN_TIME, &mut self.task).await.is_err() {
            self.task.abort();
            let _ = self.task.await;
        }
    }
}
