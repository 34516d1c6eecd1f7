//! How the client says who it is.

use std::io::IsTerminal;
use std::path::PathBuf;

use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::transport::Identity;
use tonic::{Request, Status};

use super::error::UsageError;
use super::tls::{read, read_certificates};

#[derive(clap::Args)]
pub(super) struct CredentialFlags {
    /// Call as this user, with the password in GNMID_PASSWORD or from a prompt
    #[arg(long, value_name = "NAME")]
    username: Option<String>,
    /// Present this PEM client certificate
    #[arg(long, value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,
    /// The PEM private key of --cert
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
}

/// The metadata that every call carries.
#[derive(Clone, Default)]
pub(super) struct Login(Vec<(&'static str, AsciiMetadataValue)>);

impl CredentialFlags {
    pub(super) fn identity(&self) -> Result<Option<Identity>, UsageError> {
        let Some((certificate, key)) = self.cert.as_ref().zip(self.key.as_ref()) else {
            return Ok(None);
        };
        Ok(Some(Identity::from_pem(read_certificates(certificate)?, read(key)?)))
    }

    pub(super) fn login(&self) -> Result<Login, UsageError> {
        let Some(username) = self.username.clone() else { return Ok(Login::default()) };
        let prompt = || {
            let ask = || rpassword::prompt_password(format!("Password for {username}: ")).ok();
            std::io::stdin().is_terminal().then(ask).flatten()
        };
        let password = std::env::var("GNMID_PASSWORD").ok().or_else(prompt);
        let pairs = [("password", password.ok_or(UsageError::NoPassword)?), ("username", username)];
        let pairs = pairs.into_iter().map(|(key, text)| {
            let mut value: AsciiMetadataValue =
                text.parse().map_err(|_| UsageError::Unsendable(key))?;
            value.set_sensitive(true);
            Ok((key, value))
        });
        pairs.collect::<Result<_, _>>().map(Login)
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
