//! An open connection, and its unary calls.

use gnmi_proto::gnmi::{
    self, CapabilityResponse, GetRequest, GetResponse, SetRequest, SetResponse,
};
use tonic::Request;
use tonic::metadata::MetadataValue;
use tonic::service::interceptor::InterceptedService;
use tonic::transport;

use crate::error::Error;
use crate::login::Login;

type Channel = InterceptedService<transport::Channel, Login>;

/// A connection to a target. Its clones share the connection.
#[derive(Clone)]
pub struct Client {
    pub(crate) channel: Channel,
    /// The device that every request's prefix names.
    pub(crate) target: Option<String>,
    pub(crate) capabilities: Option<CapabilityResponse>,
}

impl Client {
    /// What the target answered when the connection was opened, unless it refused.
    pub fn capabilities(&self) -> Option<&CapabilityResponse> {
        self.capabilities.as_ref()
    }

    /// Calls Get.
    pub async fn get(&self, mut request: GetRequest) -> Result<GetResponse, Error> {
        self.name_target(&mut request.prefix);
        Ok(self.gnmi().get(request).await?.into_inner())
    }

    /// Calls Set. With `is_state`, it asks a gnmid target to write read-only nodes.
    pub async fn set(&self, mut request: SetRequest, is_state: bool) -> Result<SetResponse, Error> {
        self.name_target(&mut request.prefix);
        let mut request = Request::new(request);
        if is_state {
            request.metadata_mut().insert("gnmid-write", MetadataValue::from_static("state"));
        }
        Ok(self.gnmi().set(request).await?.into_inner())
    }

    pub(crate) fn gnmi(&self) -> gnmi_proto::Client<Channel> {
        gnmi_proto::Client::new(self.channel.clone()).max_decoding_message_size(usize::MAX)
    }

    pub(crate) fn name_target(&self, prefix: &mut Option<gnmi::Path>) {
        if let Some(target) = &self.target {
            prefix.get_or_insert_default().target.clone_from(target);
        }
    }
}
