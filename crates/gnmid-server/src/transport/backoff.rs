//! Waiting after a failed accept, which would otherwise fail again at once.

use std::io;
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(100);

/// Spaces out accepts that fail, and logs the first of each run.
#[derive(Default)]
pub(super) struct Backoff {
    is_failing: bool,
}

impl Backoff {
    pub(super) async fn unless_ok<T>(&mut self, accepted: io::Result<T>) -> Option<T> {
        let was_failing = std::mem::replace(&mut self.is_failing, accepted.is_err());
        if let Err(error) = &accepted {
            if !was_failing {
                tracing::warn!("cannot accept connections for now: {error}");
            }
            tokio::time::sleep(PAUSE).await;
        }
        accepted.ok()
    }
}
