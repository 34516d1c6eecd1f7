//! Putting a server together, starting it and stopping it.

use std::net::SocketAddr;
use std::sync::Arc;

use gnmid_codec::typemap;
use gnmid_device::{Family, Fleet};
use gnmid_schema::LoadError;
use tokio::io::DuplexStream;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tonic_health::pb::health_server::HealthServer;
use tonic_reflection::pb::{v1, v1alpha};
use tower::Layer;

use crate::auth::Authenticator;
use crate::auth::users_file::Role;
use crate::call::{CallLayer, Route, Shared};
use crate::faults::{Faults, Injector};
use crate::gnmi::source::{DefaultSource, Source};
use crate::gnmi::{Gnmi, ModelSource, Origins, Typemap};
use crate::health::Health;
use crate::limits::Memory;
use crate::metrics::{Metrics, Page};
use crate::options::{Lifecycle, Options};
use crate::reflection::Reflection;
use crate::service::GnmiService;
use crate::transport::{Sockets, Tls, Transport, serve_metrics};

/// How much an in-process connection buffers each way.
const PIPE_BYTES: usize = 64 << 10;

/// Why a server did not start.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// The vendor domain cannot start a type URL.
    #[error("the vendor domain {0:?} is not a host name")]
    VendorDomain(String),
    /// The typemap's own model did not load.
    #[error(transparent)]
    Typemap(#[from] LoadError),
}

/// What a server is to serve.
pub struct ServerBuilder {
    origins: Origins,
    injector: Arc<Injector>,
    typemap: Option<Arc<Typemap>>,
    routes: Vec<Route>,
    options: Options,
}

/// A running server. Dropping it closes every connection at once.
pub struct Server {
    faults: Faults,
    typemap: Option<Arc<Typemap>>,
    stop: watch::Sender<bool>,
    /// Takes the connections from within the process.
    pipes: mpsc::UnboundedSender<DuplexStream>,
    is_serving: watch::Sender<bool>,
    lifecycle: Lifecycle,
    metrics_address: Option<SocketAddr>,
    /// One task, which ends with the last connection.
    serving: JoinSet<()>,
}

impl ServerBuilder {
    /// Serves the models of `fleet` and their typemap, with further `sources` beside them.
    pub fn for_fleet(
        fleet: Arc<Fleet>,
        mut sources: Vec<Arc<dyn Source>>,
        options: Options,
    ) -> Result<Self, ServeError> {
        let domain = options.vendor_domain.as_deref().unwrap_or(typemap::DEFAULT_VENDOR_DOMAIN);
        if !typemap::is_host(domain) {
            return Err(ServeError::VendorDomain(domain.to_owned()));
        }
        let injector = Injector::new(fleet.first().clock.clone());
        sources.push(injector.source());
        let typemap = Arc::new(Typemap::new(fleet.clone(), sources.clone(), domain)?);
        sources.insert(0, typemap.clone());
        let origins = Origins::new(Arc::new(ModelSource::new(fleet, &sources)), sources);
        Ok(Self { origins, injector, typemap: Some(typemap), routes: Vec::new(), options })
    }

    /// Serves `source` in place of any device.
    pub fn for_source(source: Arc<dyn DefaultSource>, options: Options) -> Self {
        let injector = Injector::new(source.clock());
        let origins = Origins::new(source, vec![injector.source()]);
        Self { origins, injector, typemap: None, routes: Vec::new(), options }
    }

    /// The origins that no family may be named after.
    pub fn reserved_origins(&self) -> Vec<&'static str> {
        self.origins.by_name.iter().map(|&(name, _)| name).collect()
    }

    /// Serves another gRPC service too.
    pub fn route(mut self, route: Route) -> Self {
        self.routes.push(route);
        self
    }

    /// Serves on `sockets`: over `tls`, or without it in plaintext. Without an `authenticator`,
    /// anybody may do anything.
    pub fn start(
        self,
        mut sockets: Sockets,
        tls: Option<Tls>,
        authenticator: Option<Arc<Authenticator>>,
    ) -> Server {
        let Self { origins, injector, typemap, mut routes, options } = self;
        let options = Arc::new(options);
        let metrics = Arc::<Metrics>::default();
        let (stop, stopping) = watch::channel(false);
        let is_serving = watch::Sender::new(true);
        let shared = Arc::new(Shared {
            fleet: origins.default.fleet().ok().cloned(),
            limits: options.limits,
            memory: Memory::new(&options.limits),
            metrics: metrics.clone(),
        });

        let gnmi = Arc::new(Gnmi::new(origins, options.clone(), metrics.clone()));
        let faults = Faults::new(&injector, &gnmi);
        routes
            .push(GnmiService { gnmi: gnmi.clone(), injector, stopping: stopping.clone() }.route());
        let reflection = Reflection::new(gnmi);
        let v1 = v1::server_reflection_server::ServerReflectionServer::new(reflection.clone());
        let v1alpha = v1alpha::server_reflection_server::ServerReflectionServer::new(reflection);
        routes.push(Route::new(v1).unlisted("Reflection", Some(Role::Read)));
        routes.push(Route::new(v1alpha).unlisted("Reflection", Some(Role::Read)));
        // Probes carry no credentials.
        let health = HealthServer::new(Health { is_serving: is_serving.subscribe() });
        routes.push(Route::new(health).unlisted("Health", None));
        metrics.set_methods(routes.iter().flat_map(Route::labels));

        let service = CallLayer { shared: shared.clone(), authenticator }.layer(routes);
        let lifecycle = options.lifecycle;
        let scrapes = sockets.scrapes.take();
        let metrics_address = scrapes.as_ref().and_then(|listener| listener.local_addr().ok());
        let (pipes, new_pipes) = mpsc::unbounded_channel();
        let calls =
            sockets.serve(Transport { service, tls, options, metrics, stopping }, new_pipes);
        let page = move || {
            let Shared { metrics, memory, fleet, .. } = &*shared;
            Page { metrics, memory, fleet: fleet.as_deref() }.to_string()
        };
        let mut serving = JoinSet::new();
        serving.spawn(async move {
            let Some(scrapes) = scrapes else { return calls.await };
            tokio::select! {
                () = calls => {}
                () = serve_metrics(scrapes, page) => {}
            }
        });
        Server { faults, typemap, stop, pipes, is_serving, lifecycle, metrics_address, serving }
    }
}

impl Server {
    /// Serves just these families from now on. The streams of any other end.
    pub fn set_families(&self, families: &[Arc<Family>]) {
        if let Some(typemap) = &self.typemap
            && let Err(error) = typemap.set_families(families)
        {
            tracing::error!("the typemap is out of date: {error}");
        }
    }

    /// The way to set faults from within the process.
    pub fn faults(&self) -> Faults {
        self.faults.clone()
    }

    /// Where it serves metrics, if it does.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Opens a plaintext connection from within this process.
    pub fn connect(&self) -> DuplexStream {
        let (client, server) = tokio::io::duplex(PIPE_BYTES);
        // If the server has failed, the client finds its connection closed.
        let _ = self.pipes.send(server);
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
