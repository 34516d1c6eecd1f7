//! A Set and its answer with the bulky parts left as bytes.

use bytes::Bytes;
use prost::Message;
use prost::encoding::{encode_varint, encoded_len_varint};

use crate::gnmi::update_result::Operation;
use crate::gnmi::{Path, SetResponse, Update};
use crate::gnmi_ext::Extension;

/// A `SetRequest` whose updates are still encoded, since there may be a million of them.
#[derive(Clone, Message)]
#[allow(missing_docs, reason = "the fields are SetRequest's")]
pub struct EncodedSet {
    #[prost(message, optional, tag = "1")]
    pub prefix: Option<Path>,
    #[prost(message, repeated, tag = "2")]
    pub delete: Vec<Path>,
    #[prost(message, repeated, tag = "3")]
    pub replace: Vec<Update>,
    #[prost(bytes = "bytes", repeated, tag = "4")]
    pub update: Vec<Bytes>,
    #[prost(message, repeated, tag = "6")]
    pub union_replace: Vec<Update>,
    #[prost(message, repeated, tag = "5")]
    pub extension: Vec<Extension>,
}

/// Field 2, length-delimited: `SetResponse.response` and `UpdateResult.path` alike.
const NESTED_TAG: u8 = 0x12;
/// Field 4, a varint: `UpdateResult.op`.
const OPERATION_TAG: u8 = 0x20;

/// A `SetResponse` being written.
#[derive(Debug, Default)]
pub struct SetResults(Vec<u8>);

impl SetResults {
    /// With room for the results of `request`'s updates, which are seldom longer than those.
    pub fn with_room_for(request: &EncodedSet) -> Self {
        Self(Vec::with_capacity(request.update.iter().map(|update| update.len() + 2).sum()))
    }

    /// Adds a result. `path` is an encoded `Path`.
    pub fn push(&mut self, operation: Operation, path: &[u8]) {
        let length = path.len() as u64;
        self.0.push(NESTED_TAG);
        encode_varint(3 + encoded_len_varint(length) as u64 + length, &mut self.0);
        self.0.push(NESTED_TAG);
        encode_varint(length, &mut self.0);
        self.0.extend_from_slice(path);
        self.0.extend([OPERATION_TAG, operation as u8]);
    }

    /// The whole response.
    pub fn reply(mut self, prefix: Option<Path>, timestamp: i64) -> crate::Reply {
        self.0.extend(SetResponse { prefix, timestamp, ..SetResponse::default() }.encode_to_vec());
        crate::Reply::encoded(self.0)
    }
}
