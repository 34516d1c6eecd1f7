//! An open connection, the login that its calls carry, and its unary calls.

use gnmi_proto::gnmi::{
    self, CapabilityResponse, GetRequest, GetResponse, SetRequest, SetResponse,
};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Status, transport};

use crate::error::Error;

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
            request.metadata_mut().insert("gnmid-write", AsciiMetadataValue::from_static("state"));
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

/// A username and a password. The default has neither.
#[derive(Clone, Default)]
pub struct Login(Vec<(&'static str, AsciiMetadataValue)>);

/// The username or the password cannot be sent.
#[derive(Debug, thiserror::Error)]
#[error("the {0} has a character that gRPC's metadata cannot carry")]
pub struct LoginError(&'static str);

impl Login {
    /// Checks that both fit in gRPC's metadata.
    pub fn new(username: &str, password: &str) -> Result<Self, LoginError> {
        let mut metadata = Vec::new();
        for (key, text) in [("password", password), ("username", username)] {
            let mut value: AsciiMetadataValue = text.parse().map_err(|_| LoginError(key))?;
            value.set_sensitive(true);
            metadata.push((key, value));
        }
        Ok(Self(metadata))
    }
}

impl Interceptor for Login {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        for (key, value) in &self.0 {
            request.metadata_mut().insert(*key, value.clone());
        }
        Ok(request)
    }
}
