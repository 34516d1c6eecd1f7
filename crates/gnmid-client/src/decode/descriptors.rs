//! The target's protobuf messages. Each is fetched when it is first needed, and only once.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_codec::protobuf::EncodedFiles;
use gnmid_schema::Elem;
use prost::Message;
use prost_reflect::{DescriptorPool, MessageDescriptor};
use tokio::sync::OnceCell;
use tonic::Status;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

use super::Result;
use super::layout::Field;
use super::typemap::Typemap;
use crate::client::Client;
use crate::error::{DecodeError, describe};

pub(super) struct Descriptors {
    pub(super) client: Client,
    typemap: OnceCell<Result<Typemap>>,
    pool: DescriptorPool,
    /// Why reflection did not give each of these messages.
    missing: HashMap<String, DecodeError>,
    layouts: HashMap<String, Arc<[Field]>>,
}

impl Descriptors {
    pub(super) fn new(client: Client) -> Self {
        Self {
            client,
            typemap: OnceCell::new(),
            pool: DescriptorPool::new(),
            missing: HashMap::new(),
            layouts: HashMap::new(),
        }
    }

    pub(super) async fn typemap(&self) -> Result<&Typemap> {
        let fetched = self.typemap.get_or_init(|| Typemap::fetch(&self.client)).await;
        fetched.as_ref().map_err(Clone::clone)
    }

    /// The messages that the container or list at `path` may have, likeliest first.
    pub(super) async fn messages(
        &mut self,
        origin: &str,
        path: &[Elem],
    ) -> Result<Vec<MessageDescriptor>> {
        let names = self.typemap().await?.messages(origin, path);
        let mut messages = Vec::new();
        for name in names.into_iter().map(str::to_owned).collect::<Vec<_>>() {
            messages.push(self.descriptor(name).await?);
        }
        Ok(messages)
    }

    /// The likeliest of those, if the target tells.
    pub(super) async fn message(
        &mut self,
        origin: &str,
        path: &[Elem],
    ) -> Option<MessageDescriptor> {
        self.messages(origin, path).await.ok()?.into_iter().next()
    }

    pub(super) fn spelling(
        &self,
        origin: &str,
        message: &MessageDescriptor,
        name: &str,
    ) -> Option<&str> {
        self.typemap.get()?.as_ref().ok()?.spelling(origin, message.full_name(), name)
    }

    pub(super) fn fields(&mut self, message: &MessageDescriptor) -> Arc<[Field]> {
        let layout = self.layouts.entry(message.full_name().to_owned());
        layout.or_insert_with(|| message.fields().map(Field::new).collect()).clone()
    }

    async fn descriptor(&mut self, name: String) -> Result<MessageDescriptor> {
        if let Some(message) = self.pool.get_message_by_name(&name) {
            return Ok(message);
        }
        if let Some(error) = self.missing.get(&name) {
            return Err(error.clone());
        }
        self.fetch(&name).await.map_err(|cause| {
            let error = format!("reflection does not give {name} ({cause})");
            self.missing.entry(name).or_insert(DecodeError::UnknownMessage(error)).clone()
        })
    }

    async fn fetch(&mut self, name: &str) -> Result<MessageDescriptor, String> {
        let files = reflect(&self.client, name).await.map_err(|status| describe(&status))?;
        let set = EncodedFiles { files }.encode_to_vec();
        self.pool.decode_file_descriptor_set(set.as_slice()).map_err(|error| error.to_string())?;
        self.pool.get_message_by_name(name).ok_or_else(|| "its answer lacks it".to_owned())
    }
}

/// The file that declares `symbol`. On a new stream, all its imports come with it.
async fn reflect(client: &Client, symbol: &str) -> Result<Vec<Vec<u8>>, Status> {
    let request = ServerReflectionRequest {
        message_request: Some(MessageRequest::FileContainingSymbol(symbol.to_owned())),
        ..ServerReflectionRequest::default()
    };
    let mut reflection =
        ServerReflectionClient::new(client.channel.clone()).max_decoding_message_size(usize::MAX);
    let mut responses =
        reflection.server_reflection_info(tokio_stream::once(request)).await?.into_inner();
    match responses.message().await?.and_then(|response| response.message_response) {
        Some(MessageResponse::FileDescriptorResponse(files)) => Ok(files.file_descriptor_proto),
        Some(MessageResponse::ErrorResponse(error)) => {
            Err(Status::new(error.error_code.into(), error.error_message))
        }
        _ => Ok(Vec::new()),
    }
}
