//! One connection, from its handshake to its end.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader, DuplexStream};
use tokio::net::{TcpStream, UnixStream};
use tokio::sync::watch;
use tokio::time::timeout;
use tonic::body::Body;
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;

use super::executor::ConnectionExecutor;
use super::http2;
use super::tls::Tls;
use crate::limits::{Count, Exceeded};
use crate::metrics::Metrics;
use crate::options::Options;

/// How long a new connection may stay silent. Pings start only once it has spoken.
const PREFACE_TIME: Duration = Duration::from_secs(10);

/// What a request knows of its connection.
#[derive(Default)]
pub(crate) struct Connection {
    /// `None` unless it is TCP.
    pub(crate) peer: Option<SocketAddr>,
    /// The common name of a verified client certificate; empty if that has none.
    pub(crate) certified_name: Option<String>,
    /// The index of the one device that it reaches, if it came to that device's own port.
    pub(crate) device: Option<usize>,
    pub(crate) open_calls: Count,
    /// Set if it is one too many, and is kept only to say so.
    pub(crate) refusal: Option<Exceeded>,
    pub(crate) executor: ConnectionExecutor,
}

/// What answers the requests of a connection.
pub(crate) type HttpService =
    BoxCloneSyncService<(Arc<Connection>, Request<Incoming>), Response<Body>, Infallible>;

pub(super) enum Socket {
    /// With the index of its device, if it came to that device's own port.
    Tcp(TcpStream, Option<usize>),
    Unix(UnixStream),
    /// From within the process.
    Pipe(DuplexStream),
}

/// What all the connections of a server share.
#[derive(Clone)]
pub(crate) struct Transport {
    pub(crate) service: HttpService,
    pub(crate) tls: Option<Tls>,
    pub(crate) options: Arc<Options>,
    pub(crate) metrics: Arc<Metrics>,
    /// Becomes true when the server stops.
    pub(crate) stopping: watch::Receiver<bool>,
}

impl Transport {
    pub(super) async fn stopped(&self) {
        let _ = self.stopping.clone().wait_for(|&is_stopping| is_stopping).await;
    }

    pub(super) async fn serve(self, socket: Socket, refusal: Option<Exceeded>) -> io::Result<()> {
        let mut connection = Connection { refusal, ..Connection::default() };
        let (tcp, device) = match socket {
            // No pings: this peer cannot vanish, and its clock may be paused.
            Socket::Pipe(pipe) => return self.run(pipe, connection, Duration::ZERO).await,
            Socket::Unix(unix) => return self.accept(unix, connection).await,
            Socket::Tcp(tcp, device) => (tcp, device),
        };
        connection.device = device;
        let peer = peer_address(&tcp)?;
        connection.peer = Some(peer);
        tcp.set_nodelay(true)?;
        // For a peer that dies halfway through its handshake, before there are pings.
        rustix::net::sockopt::set_socket_keepalive(&tcp, true)?;
        let Some(tls) = self.tls.clone() else { return self.accept(tcp, connection).await };
        let stream = tokio::select! {
            stream = tls.accept(tcp, peer) => stream?,
            () = self.stopped() => return Ok(()),
        };
        let Some(chain @ [own, ..]) = stream.get_ref().1.peer_certificates() else {
            return self.accept(stream, connection).await;
        };
        connection.certified_name = Some(gnmid_tls::common_name(own).unwrap_or_default());
        let revoked = tls.revoked(chain.to_vec(), peer);
        tokio::select! {
            biased;
            () = revoked => Ok(()),
            ended = self.accept(stream, connection) => ended,
        }
    }

    /// Waits for the client's first byte, since HTTP/2 has the client begin, and then runs HTTP/2.
    async fn accept(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        connection: Connection,
    ) -> io::Result<()> {
        // Reads bypass so small a buffer.
        let mut stream = BufReader::with_capacity(1, stream);
        tokio::select! {
            preface = timeout(PREFACE_TIME, stream.fill_buf()) => { preface??; }
            () = self.stopped() => return Ok(()),
        }
        let keepalive = self.options.lifecycle.keepalive;
        self.run(stream, connection, keepalive).await
    }

    async fn run(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        connection: Connection,
        keepalive: Duration,
    ) -> io::Result<()> {
        let executor = connection.executor.clone();
        let http2 = http2::builder(executor.clone(), self.options.limits.calls, keepalive);
        let connection = Arc::new(connection);
        let service = self.service.clone();
        let service =
            service_fn(move |request| service.clone().oneshot((connection.clone(), request)));
        let serving = async {
            let mut serving = pin!(http2.serve_connection(TokioIo::new(stream), service));
            tokio::select! {
                biased;
                ended = &mut serving => return ended,
                () = self.stopped() => serving.as_mut().graceful_shutdown(),
            }
            serving.await
        };
        executor.drive(serving).await.unwrap_or(Ok(())).map_err(io::Error::other)
    }
}

/// A socket of both families gives an IPv4 peer as `::ffff:a.b.c.d`, which this undoes.
fn peer_address(tcp: &TcpStream) -> io::Result<SocketAddr> {
    let mut peer = tcp.peer_addr()?;
    peer.set_ip(peer.ip().to_canonical());
    Ok(peer)
}
