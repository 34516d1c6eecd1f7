//! Accepting connections, and speaking HTTP/2 on them.
//!
//! tonic's own server cannot count connections, tell one too many why, or close those that outstay
//! a drain, and it spins when file descriptors run out.

mod backoff;
mod connection;
mod executor;
mod handshake_log;
mod http2;
mod listen;
mod scrapes;
mod tls;
mod unix_socket;

use std::io;
use std::time::Duration;

use backoff::Backoff;
use connection::Socket;
pub(crate) use connection::{Connection, HttpService, Transport};
use futures_util::stream::{self, Stream, StreamExt};
pub use listen::listen;
pub(crate) use scrapes::serve_metrics;
pub use tls::{Identity, Tls, TlsError};
use tokio::io::DuplexStream;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;
use unix_socket::UnixSocket;

use crate::limits::{Count, Limit};
use crate::options::Options;

/// So many connections past the limit are told why, for so long. More are closed at once.
const REFUSED_CONNECTIONS: usize = 32;
const REFUSAL_TIME: Duration = Duration::from_secs(2);

/// The sockets of a server. They are bound first, so that a start which fails has stored nothing.
pub struct Sockets {
    tcp: Vec<TcpListener>,
    unix: Option<UnixSocket>,
    pub(crate) scrapes: Option<TcpListener>,
}

/// The Unix socket or the address for metrics could not be bound.
#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {0}: {1}")]
pub struct ListenError(String, io::Error);

impl Sockets {
    /// Binds the sockets that `options` ask for besides `tcp`, which has one
    /// port for all the devices, or one for each.
    pub fn bind(tcp: Vec<TcpListener>, options: &Options) -> Result<Self, ListenError> {
        let unix = options.unix_socket.as_deref().map(|path| {
            UnixSocket::bind(path).map_err(|error| ListenError(path.display().to_string(), error))
        });
        let scrapes = options.metrics.map(|address| {
            listen(address).map_err(|error| ListenError(address.to_string(), error))
        });
        Ok(Self { tcp, unix: unix.transpose()?, scrapes: scrapes.transpose()? })
    }

    /// Serves until the server stops and every connection has ended. Dropping it closes them.
    pub(crate) async fn serve(
        mut self,
        transport: Transport,
        mut pipes: mpsc::UnboundedReceiver<DuplexStream>,
    ) {
        let mut connections = JoinSet::new();
        let refused = Count::default();
        let mut backoff = Backoff::default();
        let mut ports = accept_all(std::mem::take(&mut self.tcp));
        loop {
            let unix = async {
                match &self.unix {
                    Some(unix) => unix.listener.accept().await,
                    None => std::future::pending().await,
                }
            };
            let accepted = tokio::select! {
                () = transport.stopped() => break,
                Some(_) = connections.join_next() => continue,
                Some(pipe) = pipes.recv() => {
                    connections.spawn(transport.clone().serve(Socket::Pipe(pipe), None));
                    continue;
                }
                Some((tcp, device)) = ports.next() => {
                    tcp.map(|tcp| Socket::Tcp(tcp, device))
                }
                unix = unix => unix.map(|(unix, _)| Socket::Unix(unix)),
            };
            if let Some(socket) = backoff.unless_ok(accepted).await {
                admit(socket, transport.clone(), &refused, &mut connections);
            }
        }
        drop((self, ports, pipes));
        while connections.join_next().await.is_some() {}
    }
}

/// The connections to any of `listeners`, each with its device's index if there are several.
fn accept_all(
    listeners: Vec<TcpListener>,
) -> impl Stream<Item = (io::Result<TcpStream>, Option<usize>)> {
    let is_shared = listeners.len() == 1;
    stream::select_all(listeners.into_iter().enumerate().map(|(index, listener)| {
        let device = (!is_shared).then_some(index);
        stream::poll_fn(move |context| {
            listener.poll_accept(context).map(|tcp| Some((tcp.map(|(tcp, _)| tcp), device)))
        })
    }))
}

fn admit(
    socket: Socket,
    transport: Transport,
    refused: &Count,
    connections: &mut JoinSet<io::Result<()>>,
) {
    let metrics = &transport.metrics;
    let is_tcp = matches!(socket, Socket::Tcp(..));
    let open = if is_tcp { &metrics.tcp_connections } else { &metrics.unix_connections };
    match open.admit(Limit::Connections, transport.options.limits.connections) {
        Ok(share) => {
            connections.spawn(async move {
                let _share = share;
                let ended = transport.serve(socket, None).await;
                ended.inspect_err(|error| tracing::debug!("a connection failed: {error}"))
            });
        }
        Err(exceeded) => {
            metrics.refused_connections.add(1);
            let Ok(share) = refused.admit(Limit::Connections, REFUSED_CONNECTIONS) else { return };
            connections.spawn(async move {
                let _share = share;
                timeout(REFUSAL_TIME, transport.serve(socket, Some(exceeded))).await?
            });
        }
    }
}
