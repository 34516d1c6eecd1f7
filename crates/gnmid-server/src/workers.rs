//! Threads for work that must not hold up the sockets.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::status::{CallError, CallResult};

/// Runs work that may be long, or may wait for a writer, where it cannot hold up other calls.
pub async fn off_runtime<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> CallResult<T> {
    tokio::task::spawn_blocking(work).await.map_err(CallError::internal)
}

/// Threads that all subscribers share, so that a sample of a fleet does not start one a device.
#[derive(Clone)]
pub(crate) struct Workers(Option<Arc<Semaphore>>);

impl Workers {
    /// A lone device's are not counted: its backend may be slow, and would hold up other readers.
    pub(crate) fn for_devices(devices: usize) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self((devices > 1).then(|| Arc::new(Semaphore::new(2 * cores))))
    }

    /// [`off_runtime`], when a worker is free.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> CallResult<T> {
        let Some(workers) = self.0.clone() else { return off_runtime(work).await };
        // In a task, since a call whose client does not read is not polled, and would keep a worker.
        let waiting = tokio::spawn(async move {
            let _worker = workers.acquire().await;
            off_runtime(work).await
        });
        waiting.await.map_err(CallError::internal)?
    }
}
