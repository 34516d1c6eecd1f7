//! The client's side of a Subscribe call.

use gnmi_proto::Client;
use gnmi_proto::gnmi::subscribe_request::Request as Ask;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::{Encoding, SubscribeRequest, SubscribeResponse};
use gnmi_proto::gnmi_ext::extension::Ext;
use prost::Message;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Extensions, Request, Status};
use yaml_serde::{Mapping, Value};

use crate::Result;
use crate::case::Gesture;
use crate::messages::{join, show_gnmi, show_path};
use crate::replies::{self, Reader};

/// A response, or the end of the call.
pub(crate) type Event = std::result::Result<Option<SubscribeResponse>, Status>;

pub(crate) struct Stream {
    pub(crate) encoding: Encoding,
    pub(crate) began: i64,
    /// When the client last had everything that the target had sent.
    pub(crate) read_at: i64,
    pub(crate) is_history: bool,
    requests: Option<mpsc::UnboundedSender<SubscribeRequest>>,
    is_reading: watch::Sender<bool>,
    events: mpsc::UnboundedReceiver<Event>,
    reader: JoinHandle<()>,
}

/// Cancels the call.
impl Drop for Stream {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

impl Stream {
    /// The client keeps gRPC's usual limit of 4 MiB a response.
    pub(crate) fn open(
        channel: &Channel,
        metadata: MetadataMap,
        first: Vec<SubscribeRequest>,
        now: i64,
    ) -> Result<Self> {
        let encoding = match first.first().and_then(|first| first.request.as_ref()) {
            Some(Ask::Subscribe(list)) => list.encoding(),
            _ => Encoding::Json,
        };
        let mut extensions = first.iter().flat_map(|request| &request.extension);
        let is_history = extensions.any(|extension| matches!(extension.ext, Some(Ext::History(_))));
        let (requests, outgoing) = mpsc::unbounded_channel();
        for request in first {
            requests.send(request)?;
        }
        let outgoing = UnboundedReceiverStream::new(outgoing);
        let request = Request::from_parts(metadata, Extensions::new(), outgoing);
        let (is_reading, mut gate) = watch::channel(true);
        let (arrived, events) = mpsc::unbounded_channel();
        let mut client = Client::new(channel.clone());
        let reader = tokio::spawn(async move {
            let mut responses = match client.subscribe(request).await {
                Ok(responses) => responses.into_inner(),
                Err(status) => return drop(arrived.send(Err(status))),
            };
            while gate.wait_for(|&is_reading| is_reading).await.is_ok() {
                let event = responses.message().await;
                let is_last = !matches!(event, Ok(Some(_)));
                if arrived.send(event).is_err() || is_last {
                    break;
                }
            }
        });
        Ok(Self {
            encoding,
            began: now,
            read_at: now,
            is_history,
            requests: Some(requests),
            is_reading,
            events,
            reader,
        })
    }

    pub(crate) fn send(&self, request: SubscribeRequest) -> Result {
        Ok(self.requests.as_ref().ok_or("the sending side is closed")?.send(request)?)
    }

    pub(crate) fn make(&mut self, gesture: Gesture) {
        match gesture {
            Gesture::HalfClose => self.requests = None,
            Gesture::Stall => drop(self.is_reading.send_replace(false)),
            Gesture::Resume => drop(self.is_reading.send_replace(true)),
        }
    }

    pub(crate) async fn next(&mut self) -> Option<Event> {
        self.events.recv().await
    }

    /// What has arrived since the last call. Nothing has, as far as a stalled client knows.
    pub(crate) fn take(&mut self, now: i64) -> Vec<Event> {
        if !*self.is_reading.borrow() {
            return Vec::new();
        }
        self.read_at = now;
        std::iter::from_fn(|| self.events.try_recv().ok()).collect()
    }
}

pub(crate) fn show_event(reader: &Reader<'_>, event: &Event) -> Result<Value> {
    let message = match event {
        Ok(Some(message)) => message,
        Ok(None) => return Ok("end".into()),
        Err(status) => return Ok(replies::error(status)),
    };
    match (&message.response, message.extension.as_slice()) {
        (Some(Response::Update(notification)), []) => reader.notification(notification),
        (Some(Response::SyncResponse(true)), []) => Ok("sync".into()),
        _ => show_gnmi("SubscribeResponse", message),
    }
}

/// A summary of more events than a case could list.
pub(crate) fn totals(reader: &Reader<'_>, events: &[Event]) -> Result<Value> {
    let (mut notifications, mut updates, mut largest) = (0, 0, 0);
    let (mut latest, mut deleted, mut rest) = (Mapping::new(), Vec::new(), Vec::new());
    let mut accounted = Mapping::new();
    for event in events {
        let shown = show_event(reader, event)?;
        let Ok(Some(SubscribeResponse { response: Some(Response::Update(notification)), .. })) =
            event
        else {
            rest.push(shown);
            continue;
        };
        notifications += 1;
        updates += notification.update.len();
        largest = largest.max(notification.encoded_len());
        let prefix = notification.prefix.as_ref();
        deleted.extend(notification.delete.iter().map(|path| show_path(&join(prefix, Some(path)))));
        for update in &notification.update {
            let path = show_path(&join(prefix, update.path.as_ref()));
            let earlier = accounted.get(&path).and_then(Value::as_u64).unwrap_or(0);
            accounted
                .insert(path.clone().into(), (earlier + 1 + u64::from(update.duplicates)).into());
            latest.insert(path.into(), reader.update(prefix, update)?);
        }
    }
    let totals = [
        ("notifications", notifications.into()),
        ("updates", updates.into()),
        ("largest", largest.into()),
        ("rest", rest.into()),
        ("deleted", deleted.into()),
        ("latest", latest.into()),
        ("accounted", accounted.into()),
    ];
    Ok(Value::Mapping(totals.into_iter().map(|(name, total)| (name.into(), total)).collect()))
}
