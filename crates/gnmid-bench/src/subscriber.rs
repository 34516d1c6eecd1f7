//! One subscription, read as fast as it arrives.

use std::mem::take;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use bytes::Bytes;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::client::{Client, TIMEOUT};
use crate::scan::Tally;

/// A response, and when it came.
pub(crate) type Arrival = (Instant, Bytes);

/// Whether responses are held for a full check, besides being counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    Responses,
    Nothing,
}

#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) tally: Tally,
    pub(crate) kept: Vec<Arrival>,
    /// Why nothing more will come.
    end: Option<String>,
}

pub(crate) struct Subscriber {
    inbox: watch::Sender<Inbox>,
    reader: JoinHandle<()>,
}

impl Subscriber {
    /// Subscribes, and waits for the sync.
    pub(crate) async fn open(client: Client, request: Bytes, keep: Keep) -> Result<Self> {
        let inbox = watch::Sender::new(Inbox::default());
        let filled = inbox.clone();
        let reader = tokio::spawn(async move {
            let end = read(client, request, keep, &filled).await.err();
            let end = end.map_or_else(|| "the call ended".to_owned(), |error| format!("{error:#}"));
            filled.send_modify(|inbox| inbox.end = Some(end));
        });
        let subscriber = Self { inbox, reader };
        subscriber.wait(|tally| tally.is_synced).await?;
        Ok(subscriber)
    }

    pub(crate) fn tally(&self) -> Tally {
        self.inbox.borrow().tally
    }

    pub(crate) async fn wait_for_leaves(&self, leaves: usize) -> Result<()> {
        self.wait(|tally| tally.leaves >= leaves).await
    }

    /// What has arrived since the last call, which must be these many leaves with this sum.
    pub(crate) fn take(&self, (leaves, sum): (usize, u64)) -> Result<Inbox> {
        let mut taken = Inbox::default();
        self.inbox.send_modify(|inbox| {
            taken.tally = take(&mut inbox.tally);
            taken.kept = take(&mut inbox.kept);
        });
        let tally = taken.tally;
        ensure!(
            (tally.leaves, tally.sum) == (leaves, sum),
            "expected {leaves} leaves that sum to {sum}, but got {tally:?}"
        );
        Ok(taken)
    }

    async fn wait(&self, is_done: impl Fn(&Tally) -> bool) -> Result<()> {
        if is_done(&self.inbox.borrow().tally) {
            return Ok(());
        }
        let mut watcher = self.inbox.subscribe();
        let settled = watcher.wait_for(|inbox| is_done(&inbox.tally) || inbox.end.is_some());
        let inbox = timeout(TIMEOUT, settled).await.context("a subscriber was left waiting")??;
        match &inbox.end {
            Some(end) if !is_done(&inbox.tally) => Err(anyhow!("{end}, after {:?}", inbox.tally)),
            _ => Ok(()),
        }
    }
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

async fn read(
    client: Client,
    request: Bytes,
    keep: Keep,
    inbox: &watch::Sender<Inbox>,
) -> Result<()> {
    let mut responses = client.subscribe(request).await?;
    while let Some(response) = responses.message().await? {
        let mut scanned = Ok(());
        inbox.send_modify(|inbox| {
            scanned = inbox.tally.add(&response);
            if keep == Keep::Responses {
                inbox.kept.push((Instant::now(), response));
            }
        });
        scanned?;
    }
    Ok(())
}
