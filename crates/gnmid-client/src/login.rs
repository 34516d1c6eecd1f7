//! The username and password that every call carries.

use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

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
