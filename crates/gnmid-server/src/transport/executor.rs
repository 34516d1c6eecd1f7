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

/// Takes the calls that hyper starts, for [`ConnectionExecutor::drive`].
#[derive(Clone, Default)]
pub(crate) struct ConnectionExecutor(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    started: Vec<Call>,
    is_cut: bool,
    driver: Option<Waker>,
}

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for ConnectionExecutor {
    fn execute(&self, call: F) {
        self.0.lock().started.push(Box::pin(call));
    }
}

impl ConnectionExecutor {
    /// Drops the connection with no word to its peer, once it has had a chance to write.
    pub(crate) fn cut(&self) {
        let mut queue = self.0.lock();
        queue.is_cut = true;
        if let Some(driver) = &queue.driver {
            driver.wake_by_ref();
        }
    }

    /// Runs `connection`, and the calls that it starts, until it ends. `None` if it was cut.
    /// It must stay in one task.
    pub(crate) async fn drive<T>(self, connection: impl Future<Output = T>) -> Option<T> {
        let mut connection = pin!(connection);
        let mut calls = FuturesUnordered::new();
        poll_fn(|context| {
            let ended = connection.as_mut().poll(context);
            let mut queue = self.0.lock();
            calls.extend(queue.started.drain(..));
            if queue.is_cut {
                return Poll::Ready(None);
            }
            queue.driver.get_or_insert_with(|| context.waker().clone());
            drop(queue);
            // A call that has something to send wakes this task, and so has it written.
            while let Poll::Ready(Some(())) = calls.poll_next_unpin(context) {}
            ended.map(Some)
        })
        .await
    }
}
