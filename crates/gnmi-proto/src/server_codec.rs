//! The server's codec for tonic.

use std::marker::PhantomData;

use prost::Message;
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

use crate::reply::Reply;

/// Decodes requests of type `R` and passes replies through.
#[derive(Default)]
pub(crate) struct ServerCodec<R>(PhantomData<R>);

impl<R: Message + Default + Send + 'static> Codec for ServerCodec<R> {
    type Encode = Reply;
    type Decode = R;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<R> Encoder for ServerCodec<R> {
    type Item = Reply;
    type Error = Status;

    fn encode(&mut self, reply: Reply, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        reply.encode(out);
        Ok(())
    }
}

impl<R: Message + Default> Decoder for ServerCodec<R> {
    type Item = R;
    type Error = Status;

    fn decode(&mut self, bytes: &mut DecodeBuf<'_>) -> Result<Option<R>, Status> {
        // tonic's own codec calls this INTERNAL, though the fault is the client's.
        R::decode(bytes)
            .map(Some)
            .map_err(|error| Status::invalid_argument(format!("malformed request: {error}")))
    }
}
