//! The Subscribe call.

use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{Poll, SubscribeRequest, SubscribeResponse, SubscriptionList};
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use crate::client::Client;
use crate::error::Error;

/// An open Subscribe call.
pub struct Subscription {
    list: SubscriptionList,
    requests: mpsc::UnboundedSender<Request>,
    responses: Streaming<SubscribeResponse>,
    polls: Option<mpsc::Receiver<()>>,
    is_synced: bool,
}

impl Client {
    /// Calls Subscribe. After each sync, a message in `polls` sends a poll, and the closing of
    /// `polls` ends the subscription.
    pub async fn subscribe(
        &self,
        mut list: SubscriptionList,
        polls: Option<mpsc::Receiver<()>>,
    ) -> Result<Subscription, Error> {
        self.name_target(&mut list.prefix);
        let (requests, later) = mpsc::unbounded_channel();
        let outgoing = tokio_stream::once(Request::Subscribe(list.clone()))
            .chain(UnboundedReceiverStream::new(later))
            .map(|request| SubscribeRequest { request: Some(request), extension: Vec::new() });
        let responses = self.gnmi().subscribe(outgoing).await?.into_inner();
        Ok(Subscription { list, requests, responses, polls, is_synced: false })
    }
}

impl Subscription {
    /// The request, as it was sent.
    pub fn request(&self) -> &SubscriptionList {
        &self.list
    }

    /// Whether the sync has come, for the request or for the latest poll.
    pub fn is_synced(&self) -> bool {
        self.is_synced
    }

    /// The next response, until the subscription is over.
    pub async fn next(&mut self) -> Result<Option<SubscribeResponse>, Error> {
        if self.list.mode() == Mode::Once && self.is_synced {
            return Ok(None);
        }
        let response = loop {
            let Some(polls) = self.polls.as_mut().filter(|_| self.is_synced) else {
                break self.responses.message().await?;
            };
            tokio::select! {
                response = self.responses.message() => break response?,
                poll = polls.recv() => if poll.is_none() {
                    return Ok(None);
                },
            }
            // A send fails only when the call has ended, and the responses tell why.
            let _ = self.requests.send(Request::Poll(Poll {}));
            self.is_synced = false;
        };
        match response.as_ref().and_then(|response| response.response.as_ref()) {
            Some(Response::SyncResponse(_)) => self.is_synced = true,
            #[allow(deprecated, reason = "older targets still report errors this way")]
            Some(Response::Error(error)) => {
                return Err(Status::new(error.code.cast_signed().into(), &error.message).into());
            }
            Some(Response::Update(_)) | None => {}
        }
        Ok(response)
    }
}
