//! One subscriber's responses.

use std::sync::Arc;

use bytes::Bytes;
use gnmi_proto::Reply;
use gnmi_proto::gnmi::SubscribeResponse;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi_ext::config_subscription::Action;
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::gnmi_ext::{ConfigSubscription, ConfigSubscriptionSyncDone, Extension};
use gnmid_device::{Clock, ConfigCommit, Snapshot};
use tokio::sync::{Semaphore, mpsc};

use crate::metrics::Metrics;
use crate::status::{CallError, CallResult};

/// To bound memory, a subscription to `*` encodes samples for at most so many devices at once.
const ROUNDS_AT_ONCE: usize = 4;

/// Encoded notifications without their timestamps.
pub type Notifications = Arc<[Bytes]>;

/// One response of a subscription.
pub(crate) struct Sent {
    pub(crate) reply: Reply,
    /// The target in its notification, where the subscription is to every device.
    pub(crate) target: Option<Arc<str>>,
}

/// Stamps and sends one reader's notifications. Sending waits while the client is not reading.
#[derive(Clone)]
pub struct Outbox {
    sender: mpsc::Sender<Sent>,
    target: Option<Arc<str>>,
    latest: i64,
    clock: Clock,
    pub(super) metrics: Arc<Metrics>,
    /// A permit is held from before a round is encoded until it is sent.
    pub(super) rounds: Arc<Semaphore>,
}

impl Outbox {
    pub(super) fn new(sender: mpsc::Sender<Sent>, metrics: Arc<Metrics>, clock: Clock) -> Self {
        let rounds = Arc::new(Semaphore::new(ROUNDS_AT_ONCE));
        Self { sender, target: None, latest: 0, clock, metrics, rounds }
    }

    /// A way into the same responses. Each reader's timestamps move on by themselves.
    pub(super) fn for_reader(&self, target: Option<Arc<str>>) -> Self {
        Self { target, latest: 0, ..self.clone() }
    }

    /// Sends `batches` as of `time`. Caches drop a value that is not newer than the last, so
    /// time always moves on, unless the clock itself is set back.
    pub async fn send(&mut self, time: i64, batches: &[Notifications]) -> CallResult<()> {
        if batches.iter().all(|batch| batch.is_empty()) {
            return Ok(());
        }
        if time > self.latest || self.clock.is_set_back_from(self.latest) {
            self.latest = time;
        } else {
            self.latest = self.latest.saturating_add(1);
        }
        for batch in batches {
            self.metrics.notifications_sent.add(batch.len());
            for body in batch.iter() {
                self.reply(Reply::update(self.latest, body.clone()), self.target.clone()).await?;
            }
        }
        Ok(())
    }

    /// Sends what a commit changed. If `is_marked`, and that is anything, `sync_done` follows.
    pub(super) async fn send_commit(
        &mut self,
        commit: &Snapshot,
        batches: &[Notifications],
        is_marked: bool,
    ) -> CallResult<()> {
        self.send(commit.time, batches).await?;
        if is_marked && batches.iter().any(|batch| !batch.is_empty()) {
            self.reply(sync_done(&commit.last_config), None).await?;
        }
        Ok(())
    }

    pub(super) async fn sync(&self) -> CallResult<()> {
        let response = Some(Response::SyncResponse(true));
        self.reply(Reply::message(&SubscribeResponse { response, extension: Vec::new() }), None)
            .await
    }

    async fn reply(&self, reply: Reply, target: Option<Arc<str>>) -> CallResult<()> {
        // The receiver outlives the call, which is a part of it.
        self.sender.send(Sent { reply, target }).await.map_err(|_| CallError::Stopping)
    }
}

fn sync_done(commit: &ConfigCommit) -> Reply {
    let done = ConfigSubscriptionSyncDone {
        commit_confirm_id: commit.confirm_id.as_deref().unwrap_or_default().to_owned(),
        server_commit_id: commit.version.to_string(),
        done: true,
    };
    let ext = Ext::ConfigSubscription(ConfigSubscription { action: Some(Action::SyncDone(done)) });
    let extension = vec![Extension { ext: Some(ext) }];
    Reply::message(&SubscribeResponse { response: None, extension })
}
