//! Running a connection's calls within the connection's own task.
//!
//! As tasks of their own, each call that ends would have the connection write its reply at once,
//! and each commit its subscribers. Here all the requests of one read are answered first, so their
//! replies leave in one write, and so do their notifications.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Poll, Waker};

use futures_util::stream::{FuturesUnordered, StreamExt};
use parking_lot::Mutex;

type Call = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Takes the calls that hyper starts, for [`Lockstep::drive`].
#[derive(Clone, Default)]
pub(crate) struct Lockstep(Arc<Mutex<Orders>>);

#[derive(Default)]
struct Orders {
    started: Vec<Call>,
    is_cut: bool,
    driver: Option<Waker>,
}

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Lockstep {
    fn execute(&self, call: F) {
        self.0.lock().started.push(Box::pin(call));
    }
}

impl Lockstep {
    /// Drops the connection with no word to its peer, once it has had a turn to write.
    pub(crate) fn cut(&self) {
        let mut orders = self.0.lock();
        orders.is_cut = true;
        orders.driver.iter().for_each(Waker::wake_by_ref);
    }

    /// Runs `connection`, and the calls that it starts, until it ends. `None` if it was cut.
    /// It must stay in one task.
    pub(crate) async fn drive<T>(self, connection: impl Future<Output = T>) -> Option<T> {
        let (mut connection, mut calls) = (pin!(connection), FuturesUnordered::new());
        poll_fn(|context| {
            let ended = connection.as_mut().poll(context);
            let mut orders = self.0.lock();
            calls.extend(orders.started.drain(..));
            if orders.is_cut {
                return Poll::Ready(None);
            }
            orders.driver.get_or_insert_with(|| context.waker().clone());
            drop(orders);
            // A call that has something to send wakes this task, and so has it written.
            while let Poll::Ready(Some(())) = calls.poll_next_unpin(context) {}
            ended.map(Some)
        })
        .await
    }
}
