//! A gNMI client that sends and receives bytes, so that encoding is not timed.

use std::time::Duration;

use anyhow::{Context, Result};
use bytes::{Buf, BufMut, Bytes};
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{Encoding, GetRequest, GetResponse, Path, SetRequest, TypedValue, Update};
use prost::Message;
use tokio_stream::StreamExt;
use tonic::client::Grpc;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::codegen::http::uri::PathAndQuery;
use tonic::metadata::MetadataValue;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Status, Streaming};

/// How long anything may take before the benchmark gives up.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(180);
/// Wide enough that flow control holds no server back.
const WINDOW_BYTES: u32 = 16 << 20;

/// One connection.
#[derive(Clone)]
pub(crate) struct Client(Grpc<Channel>);

impl Client {
    pub(crate) async fn connect(port: u16) -> Result<Self> {
        let endpoint = Endpoint::from_shared(format!("http://127.0.0.1:{port}"))?
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES)
            .timeout(TIMEOUT);
        Ok(Self(Grpc::new(endpoint.connect().await?)))
    }

    pub(crate) async fn capabilities(&self) -> Result<()> {
        self.call("/gnmi.gNMI/Capabilities", Request::new(Bytes::new())).await.map(drop)
    }

    pub(crate) async fn set(&self, request: Bytes) -> Result<()> {
        self.call("/gnmi.gNMI/Set", Request::new(request)).await.map(drop)
    }

    pub(crate) async fn set_state(&self, request: Bytes) -> Result<()> {
        let mut request = Request::new(request);
        request.metadata_mut().insert("gnmid-write", MetadataValue::from_static("state"));
        self.call("/gnmi.gNMI/Set", request).await.map(drop)
    }

    /// An encoded `GetResponse`, for [`json_of`].
    pub(crate) async fn get(&self, at: &str) -> Result<Bytes> {
        let encoding = Encoding::JsonIetf.into();
        let request = GetRequest { path: vec![path(at)?], encoding, ..GetRequest::default() };
        self.call("/gnmi.gNMI/Get", Request::new(encode(&request))).await
    }

    pub(crate) async fn subscribe(&self, request: Bytes) -> Result<Streaming<Bytes>> {
        let requests = Request::new(tokio_stream::once(request).chain(tokio_stream::pending()));
        let method = PathAndQuery::from_static("/gnmi.gNMI/Subscribe");
        Ok(self.ready().await?.streaming(requests, method, Raw).await?.into_inner())
    }

    async fn call(&self, method: &'static str, request: Request<Bytes>) -> Result<Bytes> {
        let method = PathAndQuery::from_static(method);
        Ok(self.ready().await?.unary(request, method, Raw).await?.into_inner())
    }

    async fn ready(&self) -> Result<Grpc<Channel>> {
        let mut grpc = self.0.clone();
        grpc.ready().await?;
        Ok(grpc)
    }
}

pub(crate) fn encode(message: &impl Message) -> Bytes {
    message.encode_to_vec().into()
}

pub(crate) fn path(text: &str) -> Result<Path> {
    Ok(gnmid_codec::to_gnmi_path(text.parse()?))
}

pub(crate) fn update(at: &str, value: Value) -> Result<Update> {
    let val = Some(TypedValue { value: Some(value) });
    Ok(Update { path: Some(path(at)?), val, ..Update::default() })
}

/// A Set of one text leaf.
pub(crate) fn set_text(at: &str, text: &str) -> Result<Bytes> {
    let update = vec![update(at, Value::StringVal(text.to_owned()))?];
    Ok(encode(&SetRequest { update, ..SetRequest::default() }))
}

pub(crate) fn json_ietf(json: &serde_json::Value) -> Value {
    Value::JsonIetfVal(json.to_string().into_bytes())
}

/// The one value in a `GetResponse`. gnxi answers for a leaf with a scalar, whatever was asked.
pub(crate) fn json_of(response: Bytes) -> Result<serde_json::Value> {
    let mut notifications = GetResponse::decode(response)?.notification;
    let value = notifications.pop().and_then(|mut last| last.update.pop()?.val?.value);
    match value.context("a Get gave no value")? {
        Value::JsonIetfVal(json) => Ok(serde_json::from_slice(&json)?),
        Value::StringVal(text) => Ok(text.into()),
        other => anyhow::bail!("a Get gave {other:?}"),
    }
}

/// A codec that passes encoded messages through.
struct Raw;

impl Codec for Raw {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.put_slice(&message);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, bytes: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(bytes.copy_to_bytes(bytes.remaining())))
    }
}
