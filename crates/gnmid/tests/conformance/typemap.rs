//! Message types, learnt as a client without any schema would: from the typemap and reflection.

use std::collections::HashMap;

use gnmi_proto::Client;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{GetRequest, Path};
use prost::Message;
use prost_reflect::prost_types::FileDescriptorProto;
use prost_reflect::{DescriptorPool, MessageDescriptor};
use tonic::transport::Channel;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use yaml_serde::{Mapping, Value};

use crate::Result;
use crate::messages::{items, show_path};
use crate::run::as_root;

/// Messages by origin and schema path.
#[derive(Default)]
pub(crate) struct Typemap(HashMap<(String, String), MessageDescriptor>);

impl Typemap {
    pub(crate) async fn fetch(channel: &Channel) -> Result<Self> {
        let root = Path { origin: "gnmi.schemas".to_owned(), ..Path::default() };
        let request = GetRequest { path: vec![root], ..GetRequest::default() };
        let reply = Client::new(channel.clone()).get(as_root(request)?).await?.into_inner();
        let mut updates = reply.notification.into_iter().flat_map(|one| one.update);
        let Some(Typed::JsonVal(json)) = updates.next().and_then(|update| update.val?.value) else {
            return Err("the typemap is not JSON".into());
        };
        let json: Value = serde_json::from_slice(&json)?;
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let (mut pool, mut messages) = (DescriptorPool::new(), HashMap::new());
        for origin in items(&json["protobuf-typemap"]["origin"]) {
            for row in items(&origin["container"]) {
                let url = text(&row["message-name"]);
                let (_, name) = url.rsplit_once('/').ok_or("a message's name has no host")?;
                if pool.get_message_by_name(name).is_none() {
                    pool.add_file_descriptor_protos(files_for(channel, name).await?)?;
                }
                let message = pool.get_message_by_name(name).ok_or("reflection lacks a message")?;
                let path = unqualified(text(&row["path"]).split('/').skip(1));
                messages.insert((text(&origin["name"]), path), message);
            }
        }
        Ok(Self(messages))
    }

    pub(crate) fn message(&self, path: &Path) -> Result<MessageDescriptor> {
        let origin = if path.origin.is_empty() { "openconfig" } else { &path.origin };
        let names = unqualified(path.elem.iter().map(|elem| elem.name.as_str()));
        let found = self.0.get(&(origin.to_owned(), names)).cloned();
        Ok(found.ok_or_else(|| format!("no message is expected at {}", show_path(path)))?)
    }
}

fn unqualified<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.map(|name| format!("/{}", name.rsplit(':').next().unwrap_or(name))).collect()
}

/// The services that reflection lists, and the methods that it gives for `service`.
pub(crate) async fn reflect(channel: &Channel, service: &str) -> Result<Value> {
    let MessageResponse::ListServicesResponse(list) =
        ask(channel, MessageRequest::ListServices(String::new())).await?
    else {
        return Err("reflection lists no services".into());
    };
    let mut pool = DescriptorPool::new();
    pool.add_file_descriptor_protos(files_for(channel, service).await?)?;
    let service = pool.get_service_by_name(service).ok_or("reflection lacks the service")?;
    let services = list.service.into_iter().map(|listed| listed.name).collect();
    let methods = service.methods().map(|method| method.name().to_owned()).collect();
    Ok(Mapping::from_iter([("services".into(), services), ("methods".into(), methods)]).into())
}

async fn files_for(channel: &Channel, symbol: &str) -> Result<Vec<FileDescriptorProto>> {
    match ask(channel, MessageRequest::FileContainingSymbol(symbol.to_owned())).await? {
        MessageResponse::FileDescriptorResponse(files) => files
            .file_descriptor_proto
            .iter()
            .map(|bytes| Ok(FileDescriptorProto::decode(bytes.as_slice())?))
            .collect(),
        other => Err(format!("reflection answers {other:?} for {symbol}").into()),
    }
}

async fn ask(channel: &Channel, question: MessageRequest) -> Result<MessageResponse> {
    let request = ServerReflectionRequest { host: String::new(), message_request: Some(question) };
    let mut client = ServerReflectionClient::new(channel.clone());
    let mut answers =
        client.server_reflection_info(as_root(tokio_stream::once(request))?).await?.into_inner();
    let answer = answers.message().await?.and_then(|answer| answer.message_response);
    Ok(answer.ok_or("reflection does not answer")?)
}
