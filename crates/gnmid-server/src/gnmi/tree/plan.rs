//! What one call reads of one device.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use gnmid_device::{Device, Snapshot, Subset};
use tokio::time::Instant;

use super::feed::Feed;
use crate::gnmi::read::Mode;
use crate::gnmi::source::Sink;
use crate::gnmi::timing::{Schedule, Timing};
use crate::status::{CallError, CallResult};

/// Brings data into a device before it is read.
pub(super) type Loader = Box<dyn Fn() -> CallResult<()> + Send + Sync>;

pub(super) struct Plan {
    pub(super) device: Arc<Device>,
    pub(super) mode: Mode,
    /// Whether it is a config subscription, which has `sync_done` after each commit.
    pub(super) marks_commits: bool,
    pub(super) entries: Vec<Entry>,
    pub(super) loader: Option<Loader>,
}

/// TARGET_DEFINED's entry for measurements comes right after its entry for events.
pub(super) struct Entry {
    pub(super) feed: Arc<Feed>,
    pub(super) timing: Timing,
    /// The index of its path in the request.
    pub(super) path: usize,
}

impl Plan {
    pub(super) fn target(&self) -> &str {
        self.entries.first().map_or("", |entry| &entry.feed.topic.spelling.target)
    }

    pub(super) fn schedules(&self) -> Vec<Schedule> {
        let schedule = |Entry { feed, timing, .. }: &Entry| Schedule {
            timing: *timing,
            epoch: feed.epoch,
            is_polled: feed.topic.subset == Subset::All && !feed.encoder.polled().is_empty(),
        };
        self.entries.iter().map(schedule).collect()
    }

    /// A snapshot in which the polled state of these `entries` is no older than `since`.
    pub(super) fn poll<'a>(
        &self,
        entries: impl Iterator<Item = &'a Entry>,
        since: Instant,
    ) -> Arc<Snapshot> {
        let mut polled: Vec<_> = entries.flat_map(|it| it.feed.encoder.polled()).copied().collect();
        polled.sort_unstable();
        polled.dedup();
        self.device.fresh_snapshot(&polled, since)
    }

    /// Gives `sink` each entry's values in `snapshot`.
    pub(super) fn encode(&self, snapshot: &Snapshot, sink: Option<Sink<'_>>) -> CallResult<()> {
        let Some(sink) = sink else { return Ok(()) };
        for Entry { feed, path, .. } in &self.entries {
            let notifications = if self.mode == Mode::Get {
                feed.encoder.get(&feed.topic, snapshot.tree.view()).into_iter().collect()
            } else {
                feed.sample(None, snapshot, 0)
            };
            sink(*path, notifications)?;
        }
        Ok(())
    }

    pub(super) fn withdrawn(&self) -> Option<BoxFuture<'static, CallError>> {
        let device = self.device.family().map(|_| self.device.clone())?;
        Some(Box::pin(async move { device.unloaded().await.into() }))
    }
}
