//! Replies that are encoded before they reach tonic.

use bytes::{BufMut, Bytes};
use prost::Message;
use prost::encoding::{encode_varint, encoded_len_varint};

/// Field 1, length-delimited: `SubscribeResponse.update` and `GetResponse.notification` alike.
const NOTIFICATION_TAG: u8 = 0x0a;
/// Field 1, a varint: `Notification.timestamp`.
const TIMESTAMP_TAG: u8 = 0x08;
/// Field 3, a varint, is true: `SubscribeResponse.sync_response`.
const SYNC: &[u8] = &[0x18, 1];

/// The response to any gNMI call.
#[derive(Clone, Debug)]
pub struct Reply(Content);

#[derive(Clone, Debug)]
enum Content {
    Message(Vec<u8>),
    Update(i64, Bytes),
    Notifications(i64, Vec<Bytes>),
}

impl Reply {
    /// Any response message.
    pub fn message(message: &impl Message) -> Self {
        Self(Content::Message(message.encode_to_vec()))
    }

    pub(crate) fn encoded(message: Vec<u8>) -> Self {
        Self(Content::Message(message))
    }

    /// A `SubscribeResponse`. `body` is an encoded `Notification` that lacks its timestamp.
    pub fn update(timestamp: i64, body: Bytes) -> Self {
        Self(Content::Update(timestamp, body))
    }

    /// A `GetResponse`, from bodies as for [`Reply::update`].
    pub fn notifications(timestamp: i64, bodies: Vec<Bytes>) -> Self {
        Self(Content::Notifications(timestamp, bodies))
    }

    /// Whether it is a `SubscribeResponse` with `sync_response`.
    pub fn is_sync(&self) -> bool {
        matches!(&self.0, Content::Message(bytes) if bytes == SYNC)
    }

    /// The body that [`Reply::update`] was given, if that made it.
    pub fn update_body(&self) -> Option<&[u8]> {
        if let Content::Update(_, body) = &self.0 { Some(body) } else { None }
    }

    /// The timestamp of its notifications, if it was made of their bodies.
    pub fn timestamp_mut(&mut self) -> Option<&mut i64> {
        match &mut self.0 {
            Content::Message(_) => None,
            Content::Update(timestamp, _) | Content::Notifications(timestamp, _) => Some(timestamp),
        }
    }

    /// Appends the response's wire form.
    pub fn encode(&self, out: &mut impl BufMut) {
        match &self.0 {
            Content::Message(bytes) => out.put_slice(bytes),
            Content::Update(timestamp, body) => put_notification(*timestamp, body, out),
            Content::Notifications(timestamp, bodies) => {
                for body in bodies {
                    put_notification(*timestamp, body, out);
                }
            }
        }
    }
}

fn put_notification(timestamp: i64, body: &[u8], out: &mut impl BufMut) {
    let timestamp = timestamp as u64;
    out.put_u8(NOTIFICATION_TAG);
    encode_varint((1 + encoded_len_varint(timestamp) + body.len()) as u64, out);
    out.put_u8(TIMESTAMP_TAG);
    encode_varint(timestamp, out);
    out.put_slice(body);
}
