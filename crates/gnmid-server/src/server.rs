//! Listening, and stopping.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use gnmid_codec::typemap;
use gnmid_schema::LoadError;
use tokio::io::DuplexStream;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport;
use tonic::transport::server::TcpIncoming;

use crate::target::Target;
use crate::{Device, Options, Tls, service};

/// The largest request. Replies have no limit, since a Get cannot be split.
const MAX_REQUEST_BYTES: usize = 64 << 20;
/// How much an in-process connection buffers each way.
const PIPE_BYTES: usize = 64 << 10;
/// How long calls under way get to finish once the server is told to stop.
const DRAIN_TIME: Duration = Duration::from_secs(2);

/// Why a server did not start.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// No usable certificate.
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    /// The vendor domain cannot start a type URL.
    #[error("the vendor domain {0:?} is not a host name")]
    VendorDomain(String),
    /// The typemap's own model did not load.
    #[error(transparent)]
    Typemap(#[from] LoadError),
}

/// A running server. Dropping it stops it too, without waiting.
#[derive(Debug)]
pub struct Server {
    stop: watch::Sender<bool>,
    local_connections: mpsc::UnboundedSender<DuplexStream>,
    task: JoinHandle<()>,
}

impl Server {
    /// Serves `device` on `listener`: over `tls`, or without it in plaintext.
    pub fn start(
        device: Arc<Device>,
        options: Options,
        listener: TcpListener,
        tls: Option<Tls>,
    ) -> Result<Self, ServeError> {
        if let Some(domain) = options.vendor_domain.clone().filter(|name| !typemap::is_host(name)) {
            return Err(ServeError::VendorDomain(domain));
        }
        let (stop, stopping) = watch::channel(false);
        let target = Arc::new(Target::new(device, typemap::schema()?, options, stopping.clone()));
        let routes = service::routes(target, MAX_REQUEST_BYTES);
        let stopped = |mut stopping: watch::Receiver<bool>| async move {
            let _ = stopping.wait_for(|&is_stopping| is_stopping).await;
        };

        let sockets = TcpIncoming::from(listener).with_nodelay(Some(true));
        let (router, stop_network) =
            (transport::Server::builder().add_routes(routes.clone()), stopped(stopping.clone()));
        let network = async {
            match tls {
                Some(tls) => {
                    router.serve_with_incoming_shutdown(tls.incoming(sockets), stop_network).await
                }
                None => router.serve_with_incoming_shutdown(sockets, stop_network).await,
            }
        };

        let (local_connections, pipes) = mpsc::unbounded_channel();
        let pipes = UnboundedReceiverStream::new(pipes).map(Ok::<_, Infallible>);
        let local = transport::Server::builder()
            .add_routes(routes)
            .serve_with_incoming_shutdown(pipes, stopped(stopping));

        let task = tokio::spawn(async {
            if let Err(error) = tokio::try_join!(network, local) {
                tracing::error!("the server failed: {error}");
            }
        });
        Ok(Self { stop, local_connections, task })
    }

    /// Opens a plaintext connection from within this process.
    pub fn connect(&self) -> DuplexStream {
        let (client, server) = tokio::io::duplex(PIPE_BYTES);
        // If the server has failed, the client finds its connection closed.
        let _ = self.local_connections.send(server);
        client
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
