//! Turns, so that a sample of a fleet neither starts a thread nor holds an encoding for each device.

use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::service::off_runtime;
use crate::status::CallError;

/// How many of one call's devices may have a round in memory.
const ROUNDS_AT_ONCE: usize = 4;

/// Threads that all subscribers share.
#[derive(Clone)]
pub(crate) struct Workers(Option<Arc<Semaphore>>);

/// One call's turns.
pub(super) struct Turns {
    rounds: Semaphore,
    pub(super) workers: Workers,
}

impl Workers {
    /// A lone device's are not counted: its backend may be slow, and would hold up other readers.
    pub(crate) fn for_devices(devices: usize) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self((devices > 1).then(|| Arc::new(Semaphore::new(2 * cores))))
    }

    /// [`off_runtime`], when a worker is free.
    pub(super) async fn work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, CallError> {
        let Some(workers) = self.0.clone() else { return off_runtime(work).await };
        // In a task, since a call whose client does not read is not polled, and would keep its turn.
        let waiting = tokio::spawn(async move {
            let _worker = workers.acquire().await;
            off_runtime(work).await
        });
        waiting.await.map_err(|error| CallError::Internal(error.to_string()))?
    }
}

impl Turns {
    pub(super) fn new(workers: Workers) -> Self {
        Self { rounds: Semaphore::new(ROUNDS_AT_ONCE), workers }
    }

    /// To be held from before a round is encoded until it is sent.
    pub(super) async fn round(&self) -> Option<SemaphorePermit<'_>> {
        self.rounds.acquire().await.ok()
    }
}
