//! Running a connection's calls within the connection's own task.
//!
//! As tasks of their own, each call that ends would have the connection write its reply at once,
//! and each commit its subscribers. Here all the requests of one read are answered first, so their
//! replies leave in one write, and so do their notifications.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;

use futures_util::stream::{FuturesUnordered, StreamExt};
use parking_lot::Mutex;

type Call = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Takes the calls that hyper starts, for [`Lockstep::drive`].
#[derive(Clone, Default)]
pub(crate) struct Lockstep(Arc<Mutex<Vec<Call>>>);

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Lockstep {
    fn execute(&self, call: F) {
        self.0.lock().push(Box::pin(call));
    }
}

impl Lockstep {
    /// Runs `connection`, and the calls that it starts, until it ends.
    pub(crate) async fn drive<T>(self, connection: impl Future<Output = T>) -> T {
        let (mut connection, mut calls) = (pin!(connection), FuturesUnordered::new());
        poll_fn(|context| {
            let ended = connection.as_mut().poll(context);
            calls.extend(self.0.lock().drain(..));
            // A call that has something to send wakes this task, and so has it written.
            while let Poll::Ready(Some(())) = calls.poll_next_unpin(context) {}
            ended
        })
        .await
    }
}
