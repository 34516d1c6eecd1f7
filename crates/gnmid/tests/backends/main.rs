//! Backends, drivers and services of the tests' own making.

#![cfg(test)]

mod added_service;
mod clock;
#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod driver;
mod filler;
mod refusing;
mod scenario;
mod simulator;

use gnmi_proto::Client;
use hyper_util::rt::TokioIo;
use tokio::io::DuplexStream;
use tonic::transport::{Channel, Endpoint};

/// A client over an in-process connection.
async fn client(connect: impl FnMut() -> DuplexStream + Send + 'static) -> Client<Channel> {
    Client::new(channel(connect).await)
}

async fn channel(mut connect: impl FnMut() -> DuplexStream + Send + 'static) -> Channel {
    let connector = tower::service_fn(move |_| {
        std::future::ready(Ok::<_, std::io::Error>(TokioIo::new(connect())))
    });
    let channel = Endpoint::from_static("http://localhost").connect_with_connector(connector).await;
    channel.unwrap()
}
