//! Accepting connections, and speaking HTTP/2 on them.
//!
//! tonic's own server cannot count connections, tell one too many why, or close those that outstay
//! a drain, and it spins when file descriptors run out.

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, Stream, StreamExt};
use hyper::Request;
use hyper::body::Incoming;
use hyper::http::Extensions;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader, DuplexStream};
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tonic::service::Routes;
use tonic::transport::server::Connected;

use crate::Tls;
use crate::calls::Calls;
use crate::limits::{Count, Limit};
use crate::lockstep::Lockstep;
use crate::target::Port;
use crate::target::Target;
use crate::unix_socket::UnixSocket;

/// How long a new connection may stay silent. Pings start only once it has spoken.
const GREETING_TIME: Duration = Duration::from_secs(10);
/// So many connections past the limit are told why, for so long. More are closed at once.
const REFUSED_CONNECTIONS: usize = 32;
const REFUSAL_TIME: Duration = Duration::from_secs(2);
/// How long to wait after a failed accept, which would otherwise fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Each frame of a large request costs a read, and HTTP/2's own default is 16 KiB.
const FRAME_BYTES: u32 = 128 << 10;

/// The ways in.
pub(crate) struct Listeners {
    /// One for all the devices, or one for each.
    pub(crate) tcp: Vec<TcpListener>,
    pub(crate) tls: Option<Tls>,
    pub(crate) unix: Option<UnixSocket>,
    pub(crate) pipes: mpsc::UnboundedReceiver<DuplexStream>,
}

enum Socket {
    Tcp(TcpStream, Option<Tls>, Option<Port>),
    Unix(UnixStream),
}

impl Listeners {
    /// Serves until the target stops and every connection has ended. Dropping it closes them.
    pub(crate) async fn serve(mut self, target: Arc<Target>, routes: Routes) {
        let (mut connections, refused) = (JoinSet::new(), Count::default());
        let calls = || Calls {
            target: target.clone(),
            routes: routes.clone(),
            open: Count::default(),
            refusal: None,
            connection: Lockstep::default(),
        };
        let (mut pause, mut ports) = (Pause::default(), accept_all(std::mem::take(&mut self.tcp)));
        loop {
            let unix = async {
                match &self.unix {
                    Some(unix) => unix.listener.accept().await,
                    None => std::future::pending().await,
                }
            };
            let accepted = tokio::select! {
                () = target.stopped() => break,
                Some(_) = connections.join_next() => continue,
                Some(pipe) = self.pipes.recv() => {
                    // No pings: this peer cannot vanish, and its clock may be paused.
                    connections.spawn(speak(pipe, Extensions::new(), calls(), None));
                    continue;
                }
                Some((tcp, port)) = ports.next() => {
                    tcp.map(|tcp| Socket::Tcp(tcp, self.tls.clone(), port))
                }
                unix = unix => unix.map(|(unix, _)| Socket::Unix(unix)),
            };
            if let Some(socket) = pause.unless_ok(accepted).await {
                socket.admit(calls(), &refused, &mut connections);
            }
        }
        drop((self, ports));
        while connections.join_next().await.is_some() {}
    }
}

/// The connections to any of `listeners`, each with its device's port if there are several.
fn accept_all(
    listeners: Vec<TcpListener>,
) -> impl Stream<Item = (io::Result<TcpStream>, Option<Port>)> {
    let is_shared = listeners.len() == 1;
    stream::select_all(listeners.into_iter().enumerate().map(|(index, listener)| {
        let port = (!is_shared).then_some(Port(index));
        stream::poll_fn(move |context| {
            listener.poll_accept(context).map(|tcp| Some((tcp.map(|(tcp, _)| tcp), port)))
        })
    }))
}

/// Spaces out accepts that fail, and logs the first of each run.
#[derive(Default)]
pub(crate) struct Pause {
    is_failing: bool,
}

impl Pause {
    pub(crate) async fn unless_ok<T>(&mut self, accepted: io::Result<T>) -> Option<T> {
        let was_failing = std::mem::replace(&mut self.is_failing, accepted.is_err());
        if let Err(error) = &accepted {
            if !was_failing {
                tracing::warn!("cannot accept connections for now: {error}");
            }
            sleep(ACCEPT_PAUSE).await;
        }
        accepted.ok()
    }
}

impl Socket {
    fn admit(self, calls: Calls, refused: &Count, connections: &mut JoinSet<io::Result<()>>) {
        let open = match self {
            Self::Tcp(..) => &calls.target.metrics.tcp_connections,
            Self::Unix(_) => &calls.target.metrics.unix_connections,
        };
        match open.admit(Limit::Connections, calls.target.options.limits.connections) {
            Ok(place) => {
                connections.spawn(async move {
                    let _place = place;
                    let ended = self.serve(calls).await;
                    ended.inspect_err(|error| tracing::debug!("a connection failed: {error}"))
                });
            }
            Err(exceeded) => {
                calls.target.metrics.refused_connections.add(1);
                let Ok(place) = refused.admit(Limit::Connections, REFUSED_CONNECTIONS) else {
                    return;
                };
                connections.spawn(async move {
                    let _place = place;
                    let calls = Calls { refusal: Some(exceeded), ..calls };
                    timeout(REFUSAL_TIME, self.serve(calls)).await?
                });
            }
        }
    }

    async fn serve(self, calls: Calls) -> io::Result<()> {
        let mut peer = Extensions::new();
        let (tcp, tls, port) = match self {
            Self::Unix(unix) => return greet(unix, peer, calls).await,
            Self::Tcp(tcp, tls, port) => (tcp, tls, port),
        };
        if let Some(port) = port {
            peer.insert(port);
        }
        tcp.set_nodelay(true)?;
        // For a peer that dies halfway through its greeting, before there are pings.
        rustix::net::sockopt::set_socket_keepalive(&tcp, true)?;
        let Some(tls) = tls else { return greet(tcp, peer, calls).await };
        peer.insert(tcp.connect_info());
        let stream = tokio::select! {
            stream = tls.accept(tcp) => stream?,
            () = calls.target.stopped() => return Ok(()),
        };
        greet(stream, peer, calls).await
    }
}

/// Waits for the client to speak first, as HTTP/2 has it.
async fn greet<S>(stream: S, mut peer: Extensions, calls: Calls) -> io::Result<()>
where
    S: AsyncRead + AsyncWrite + Connected + Unpin + Send + 'static,
{
    peer.insert(stream.connect_info());
    // Reads bypass so small a buffer.
    let mut stream = BufReader::with_capacity(1, stream);
    tokio::select! {
        greeting = timeout(GREETING_TIME, stream.fill_buf()) => { greeting??; }
        () = calls.target.stopped() => return Ok(()),
    }
    let keepalive = Some(calls.target.options.lifecycle.keepalive).filter(|time| !time.is_zero());
    speak(stream, peer, calls, keepalive).await
}

/// `peer` is what each request is to know of its connection.
async fn speak<S>(
    stream: S,
    peer: Extensions,
    calls: Calls,
    keepalive: Option<Duration>,
) -> io::Result<()>
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let target = calls.target.clone();
    let lockstep = calls.connection.clone();
    let mut http2 = http2::Builder::new(lockstep.clone());
    // A client at HTTP/2's own limit waits in silence, so that one is set above ours.
    let streams = target.options.limits.calls.saturating_mul(2).saturating_add(100);
    http2.max_concurrent_streams(u32::try_from(streams).ok()).timer(TokioTimer::new());
    http2.auto_date_header(false).max_frame_size(FRAME_BYTES);
    if let Some(time) = keepalive {
        http2.keep_alive_interval(time).keep_alive_timeout(time);
    }
    let service = service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().extend(peer.clone());
        let answer = calls.clone().answer(request);
        async { Ok::<_, Infallible>(answer.await) }
    });
    let connection = async {
        let mut connection = pin!(http2.serve_connection(TokioIo::new(stream), service));
        tokio::select! {
            biased;
            ended = &mut connection => return ended,
            () = target.stopped() => connection.as_mut().graceful_shutdown(),
        }
        connection.await
    };
    lockstep.drive(connection).await.unwrap_or(Ok(())).map_err(io::Error::other)
}
