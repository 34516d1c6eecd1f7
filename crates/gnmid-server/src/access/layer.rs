//! Authentication in front of a gRPC service, so that a stranger's message is never read.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{Request, Response};
use tonic::codegen::{BoxFuture, Service};
use tonic::server::NamedService;
use tonic::transport::server::{TcpConnectInfo, TlsConnectInfo};

use super::{Credentials, Guard};
use crate::tls::common_name;

/// A service that only those whom the guard knows reach. Without a guard it adds nothing.
#[derive(Clone)]
pub(crate) struct Guarded<S>(pub(crate) S, pub(crate) Option<Arc<Guard>>);

type Answer = BoxFuture<Response<Body>, Infallible>;

impl<S: NamedService> NamedService for Guarded<S> {
    const NAME: &'static str = S::NAME;
}

impl<S> Service<Request<Body>> for Guarded<S>
where
    S: Service<Request<Body>, Future = Answer, Error = Infallible> + Clone + Send + 'static,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = Answer;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Answer {
        let Some(guard) = self.1.clone() else { return self.0.call(request) };
        let mut service = self.0.clone();
        Box::pin(async move {
            let (credentials, uri) = (credentials(&request), request.uri().clone());
            let call = uri.path().rsplit('/').next().unwrap_or_default();
            match guard.authenticate(credentials, call).await {
                Ok(caller) => {
                    request.extensions_mut().insert(caller);
                    service.call(request).await
                }
                Err(error) => Ok(Status::from(error).into_http()),
            }
        })
    }
}

fn credentials(request: &Request<Body>) -> Credentials {
    // Some clients send both keys even when they have nothing to put in them.
    let given = |key| Some(request.headers().get(key)?.as_bytes()).filter(|text| !text.is_empty());
    let tls = request.extensions().get::<TlsConnectInfo<TcpConnectInfo>>();
    let tcp = tls.map(TlsConnectInfo::get_ref).or_else(|| request.extensions().get());
    let chain = tls.and_then(TlsConnectInfo::peer_certs);
    Credentials {
        username: given("username").map(|name| String::from_utf8_lossy(name).into_owned()),
        password: given("password").map(<[u8]>::to_vec),
        certified: chain.and_then(|chain| Some(common_name(chain.first()?).unwrap_or_default())),
        peer: tcp.and_then(TcpConnectInfo::remote_addr),
    }
}
