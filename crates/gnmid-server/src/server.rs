//! Listening, and stopping.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};

use gnmid_codec::typemap;
use gnmid_schema::LoadError;
use tokio::io::DuplexStream;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tonic_health::pb::health_server::HealthServer;

use crate::connections::Listeners;
use crate::health::Health;
use crate::target::Target;
use crate::unix_socket::UnixSocket;
use crate::{Family, Faults, Fleet, Lifecycle, Options, Tls, metrics, service, sonic_db};

/// How much an in-process connection buffers each way.
const PIPE_BYTES: usize = 64 << 10;

/// Why a server did not start.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// No usable certificate.
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    /// The vendor domain cannot start a type URL.
    #[error("the vendor domain {0:?} is not a host name")]
    VendorDomain(String),
    /// The Unix socket or the address for metrics could not be bound.
    #[error("cannot listen on {0}: {1}")]
    Listen(String, io::Error),
    /// SONiC's raw databases could not be given their trees.
    #[error("cannot serve SONiC's tables: {0}")]
    Tables(String),
    /// The typemap's own model did not load.
    #[error(transparent)]
    Typemap(#[from] LoadError),
}

/// A running server. Dropping it closes every connection at once.
#[derive(Debug)]
pub struct Server {
    target: Weak<Target>,
    stop: watch::Sender<bool>,
    local_connections: mpsc::UnboundedSender<DuplexStream>,
    is_serving: watch::Sender<bool>,
    lifecycle: Lifecycle,
    metrics_address: Option<SocketAddr>,
    /// One task, which ends with the last connection.
    serving: JoinSet<()>,
}

/// The sockets of a server. They are bound first, so that a start which fails has stored nothing.
pub struct Sockets {
    tcp: Vec<TcpListener>,
    unix: Option<UnixSocket>,
    scrapes: Option<TcpListener>,
    metrics_address: Option<SocketAddr>,
}

impl Sockets {
    /// Checks `options`, and binds the sockets that they ask for besides `tcp`, which has one
    /// port for all the devices, or one for each.
    pub fn bind(tcp: Vec<TcpListener>, options: &Options) -> Result<Self, ServeError> {
        if let Some(domain) = options.vendor_domain.clone().filter(|name| !typemap::is_host(name)) {
            return Err(ServeError::VendorDomain(domain));
        }
        let unix = options.unix_socket.as_deref().map(|path| {
            UnixSocket::bind(path)
                .map_err(|error| ServeError::Listen(path.display().to_string(), error))
        });
        let scrapes = options.metrics.map(|address| {
            bind(address).map_err(|error| ServeError::Listen(address.to_string(), error))
        });
        let (unix, (scrapes, metrics_address)) = (unix.transpose()?, scrapes.transpose()?.unzip());
        Ok(Self { tcp, unix, scrapes, metrics_address })
    }
}

impl Server {
    /// Serves `fleet` on `sockets`: over `tls`, or without it in plaintext.
    pub fn start(
        fleet: Arc<Fleet>,
        options: Options,
        sockets: Sockets,
        tls: Option<Tls>,
    ) -> Result<Self, ServeError> {
        let Sockets { tcp: listener, unix, scrapes, metrics_address } = sockets;
        let ((stop, stopping), is_serving) = (watch::channel(false), watch::Sender::new(true));
        let lifecycle = options.lifecycle;
        let sonic_db = sonic_db::Design::new(fleet.first().schema())?;
        let target = Arc::new(Target::new(fleet, typemap::schema()?, sonic_db, options, stopping));
        let health = HealthServer::new(Health { is_serving: is_serving.subscribe() });
        // Probes carry no credentials, so health is added after what guards the rest.
        let routes = service::routes(target.clone()).add_service(health).prepare();
        let (local_connections, pipes) = mpsc::unbounded_channel();
        let listeners = Listeners { tcp: listener, tls, unix, pipes };

        let (mut serving, served) = (JoinSet::new(), Arc::downgrade(&target));
        serving.spawn(async move {
            let calls = listeners.serve(target.clone(), routes);
            let Some(scrapes) = scrapes else { return calls.await };
            tokio::select! {
                () = calls => {}
                () = metrics::serve(scrapes, target) => {}
            }
        });
        Ok(Self {
            target: served,
            stop,
            local_connections,
            is_serving,
            lifecycle,
            metrics_address,
            serving,
        })
    }

    /// Serves just these families from now on. The streams of any other end.
    pub fn set_families(&self, families: &[Arc<Family>]) {
        if let Some(Err(error)) = self.target.upgrade().map(|target| target.set_families(families))
        {
            tracing::error!("the typemap is out of date: {error}");
        }
    }

    /// The way to set faults from within the process.
    pub fn faults(&self) -> Faults {
        Faults(self.target.clone())
    }

    /// Where it serves metrics, if it does.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Opens a plaintext connection from within this process.
    pub fn connect(&self) -> DuplexStream {
        let (client, server) = tokio::io::duplex(PIPE_BYTES);
        // If the server has failed, the client finds its connection closed.
        let _ = self.local_connections.send(server);
        client
    }

    /// Turns health to NOT_SERVING, ends every stream with UNAVAILABLE, and lets other calls finish.
    pub async fn stop(mut self) {
        let Lifecycle { drain_delay, drain_time, .. } = self.lifecycle;
        self.is_serving.send_replace(false);
        if !drain_delay.is_zero() {
            tokio::time::sleep(drain_delay).await;
        }
        drop(self.is_serving);
        self.stop.send_replace(true);
        if tokio::time::timeout(drain_time, self.serving.join_next()).await.is_err() {
            tracing::warn!("closing the connections that are still open after {drain_time:?}");
        }
        self.serving.shutdown().await;
    }
}

fn bind(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let listener = std::net::TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    Ok((TcpListener::from_std(listener)?, address))
}
