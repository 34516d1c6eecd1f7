//! One subscriber's responses.

use std::sync::Arc;

use gnmi_proto::Reply;
use gnmi_proto::gnmi::SubscribeResponse;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi_ext::config_subscription::Action;
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::gnmi_ext::{ConfigSubscription, ConfigSubscriptionSyncDone, Extension};
use tokio::sync::mpsc;
use tonic::Status;

use super::feed::Notifications;
use crate::metrics::Metrics;
use crate::status::CallError;
use gnmid_device::{ConfigCommit, Snapshot};

/// Stamps and sends notifications. Sending waits while the client is not reading.
pub(crate) struct Outbox {
    sender: mpsc::Sender<Reply>,
    latest: i64,
    pub(super) metrics: Arc<Metrics>,
}

impl Outbox {
    pub(super) fn new(sender: mpsc::Sender<Reply>, metrics: Arc<Metrics>) -> Self {
        Self { sender, latest: 0, metrics }
    }

    /// A way into the same responses. Each device's timestamps move on by themselves.
    pub(crate) fn for_another_device(&self) -> Self {
        Self::new(self.sender.clone(), self.metrics.clone())
    }

    /// Caches drop a value that is not newer than the last, so time always moves on.
    pub(crate) async fn send(
        &mut self,
        time: i64,
        batches: &[Notifications],
    ) -> Result<(), Status> {
        if batches.iter().all(|batch| batch.is_empty()) {
            return Ok(());
        }
        self.latest = time.max(self.latest + 1);
        for batch in batches {
            self.metrics.notifications_sent.add(batch.len());
            for body in batch.iter() {
                self.reply(Reply::update(self.latest, body.clone())).await?;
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
    ) -> Result<(), Status> {
        self.send(commit.time, batches).await?;
        if is_marked && batches.iter().any(|batch| !batch.is_empty()) {
            self.reply(sync_done(&commit.last_config)).await?;
        }
        Ok(())
    }

    pub(crate) async fn sync(&self) -> Result<(), Status> {
        let sync = SubscribeResponse {
            response: Some(Response::SyncResponse(true)),
            extension: Vec::new(),
        };
        self.reply(Reply::message(&sync)).await
    }

    async fn reply(&self, reply: Reply) -> Result<(), Status> {
        // The receiver outlives the call, which is a part of it.
        self.sender.send(reply).await.map_err(|_| CallError::Stopping.into())
    }
}

fn sync_done(mark: &ConfigCommit) -> Reply {
    let done = ConfigSubscriptionSyncDone {
        commit_confirm_id: mark.confirm_id.as_deref().unwrap_or_default().to_owned(),
        server_commit_id: mark.version.to_string(),
        done: true,
    };
    let ext = Ext::ConfigSubscription(ConfigSubscription { action: Some(Action::SyncDone(done)) });
    Reply::message(&SubscribeResponse {
        response: None,
        extension: vec![Extension { ext: Some(ext) }],
    })
}
