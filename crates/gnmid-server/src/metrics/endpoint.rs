//! `GET /metrics`, over plain HTTP.

use std::sync::Arc;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode, http};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::page::Page;
use crate::connections::Pause;
use crate::target::Target;

/// So many scrapes are served at once, each for so long. Others wait to be accepted.
const SCRAPES: usize = 16;
const SCRAPE_TIME: Duration = Duration::from_secs(5);

/// Serves until it is dropped.
pub(crate) async fn serve(listener: TcpListener, target: Arc<Target>) {
    let (mut scrapes, mut pause) = (JoinSet::new(), Pause::default());
    loop {
        if scrapes.len() == SCRAPES {
            scrapes.join_next().await;
        }
        let Some((socket, _)) = pause.unless_ok(listener.accept().await).await else { continue };
        let target = target.clone();
        let service = service_fn(move |request| std::future::ready(answer(&request, &target)));
        let scrape =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(socket), service);
        scrapes.spawn(tokio::time::timeout(SCRAPE_TIME, scrape));
    }
}

fn answer(request: &Request<Incoming>, target: &Target) -> http::Result<Response<String>> {
    let response = Response::builder().header(CONTENT_TYPE, "text/plain; version=0.0.4");
    match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/metrics") => response.body(Page(target).to_string()),
        _ => response.status(StatusCode::NOT_FOUND).body("try GET /metrics\n".to_owned()),
    }
}
