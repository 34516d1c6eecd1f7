//! `GET /metrics`, over plain HTTP.

use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode, http};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::backoff::Backoff;

/// So many scrapes are served at once, each for so long. Others wait to be accepted.
const SCRAPES: usize = 16;
const SCRAPE_TIME: Duration = Duration::from_secs(5);

/// Serves the text that `page` makes, until it is dropped.
pub(crate) async fn serve_metrics(
    listener: TcpListener,
    page: impl Fn() -> String + Clone + Send + Sync + 'static,
) {
    let mut scrapes = JoinSet::new();
    let mut backoff = Backoff::default();
    loop {
        if scrapes.len() == SCRAPES {
            scrapes.join_next().await;
        }
        let Some((socket, _)) = backoff.unless_ok(listener.accept().await).await else { continue };
        let page = page.clone();
        let service = service_fn(move |request| std::future::ready(answer(&request, &page)));
        let scrape =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(socket), service);
        scrapes.spawn(tokio::time::timeout(SCRAPE_TIME, scrape));
    }
}

fn answer(
    request: &Request<Incoming>,
    page: &impl Fn() -> String,
) -> http::Result<Response<String>> {
    let response = Response::builder().header(CONTENT_TYPE, "text/plain; version=0.0.4");
    match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/metrics") => response.body(page()),
        _ => response.status(StatusCode::NOT_FOUND).body("try GET /metrics\n".to_owned()),
    }
}
