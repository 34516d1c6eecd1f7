//! What the target tells of its models. Each part is fetched when first needed, and only once.

use std::collections::HashMap;
use std::rc::Rc;

use gnmid_codec::protobuf::EncodedFiles;
use gnmid_schema::Elem;
use prost::Message;
use prost_reflect::{DescriptorPool, MessageDescriptor};
use tonic::Status;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

use super::DecodeError;
use super::layout::Field;
use super::typemap::Typemap;
use crate::client::connection::Connection;
use crate::client::error::describe;

pub(super) struct Models {
    connection: Connection,
    typemap: Option<Result<Typemap, DecodeError>>,
    pool: DescriptorPool,
    /// Why reflection did not give each of these messages.
    missing: HashMap<String, String>,
    layouts: HashMap<String, Rc<[Field]>>,
}

impl Models {
    pub(super) fn new(connection: Connection) -> Self {
        Self {
            connection,
            typemap: None,
            pool: DescriptorPool::new(),
            missing: HashMap::new(),
            layouts: HashMap::new(),
        }
    }

    pub(super) async fn has_typemap(&mut self) -> bool {
        self.typemap().await.is_ok()
    }

    /// The messages that the container or list at `path` may have, likeliest first.
    pub(super) async fn messages(
        &mut self,
        origin: &str,
        path: &[Elem],
    ) -> Result<Vec<MessageDescriptor>, DecodeError> {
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
        self.typemap.as_ref()?.as_ref().ok()?.spelling(origin, message.full_name(), name)
    }

    pub(super) fn fields(&mut self, message: &MessageDescriptor) -> Rc<[Field]> {
        let layout = self.layouts.entry(message.full_name().to_owned());
        layout.or_insert_with(|| message.fields().map(Field::new).collect()).clone()
    }

    async fn typemap(&mut self) -> Result<&Typemap, DecodeError> {
        let fetched = match self.typemap.take() {
            Some(earlier) => earlier,
            None => Typemap::fetch(&self.connection).await,
        };
        self.typemap.insert(fetched).as_ref().map_err(Clone::clone)
    }

    async fn descriptor(&mut self, message: String) -> Result<MessageDescriptor, DecodeError> {
        if self.pool.get_message_by_name(&message).is_none()
            && !self.missing.contains_key(&message)
            && let Err(cause) = self.load(&message).await
        {
            self.missing.insert(message.clone(), cause);
        }
        self.pool.get_message_by_name(&message).ok_or_else(|| {
            let cause = self.missing.entry(message.clone());
            let cause = cause.or_insert_with(|| "its answer lacks it".to_owned()).clone();
            DecodeError::NoDescriptor { message, cause }
        })
    }

    async fn load(&mut self, message: &str) -> Result<(), String> {
        let files = reflect(&self.connection, message).await.map_err(|status| describe(&status))?;
        let set = EncodedFiles { files }.encode_to_vec();
        self.pool.decode_file_descriptor_set(set.as_slice()).map_err(|error| error.to_string())
    }
}

/// The file that declares `symbol`. On a new stream, all its imports come with it.
async fn reflect(connection: &Connection, symbol: &str) -> Result<Vec<Vec<u8>>, Status> {
    let request = ServerReflectionRequest {
        message_request: Some(MessageRequest::FileContainingSymbol(symbol.to_owned())),
        ..ServerReflectionRequest::default()
    };
    let mut client = ServerReflectionClient::new(connection.channel.clone())
        .max_decoding_message_size(usize::MAX);
    let mut responses =
        client.server_reflection_info(tokio_stream::once(request)).await?.into_inner();
    match responses.message().await?.and_then(|response| response.message_response) {
        Some(MessageResponse::FileDescriptorResponse(files)) => Ok(files.file_descriptor_proto),
        Some(MessageResponse::ErrorResponse(error)) => {
            Err(Status::new(error.error_code.into(), error.error_message))
        }
        _ => Ok(Vec::new()),
    }
}
