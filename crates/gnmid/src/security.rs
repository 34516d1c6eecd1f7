//! The files that say who a target is and who may call it, read at the start and on a reload.

use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gnmid_schema::Schema;
use gnmid_server::users_file::UsersFile;
use gnmid_server::{Authenticator, Identity, Tls, TlsError};
use tokio::task::JoinSet;

use crate::error::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct SecurityChoices {
    pub(crate) insecure: bool,
    pub(crate) no_auth: bool,
    /// A certificate and its key.
    pub(crate) identity: Option<(PathBuf, PathBuf)>,
    pub(crate) client_ca: Option<PathBuf>,
    pub(crate) crl: Option<PathBuf>,
    pub(crate) users: Option<PathBuf>,
}

pub(crate) struct Security {
    choices: SecurityChoices,
    /// With the identity that it started with.
    tls: Option<(Tls, Identity)>,
    pub(crate) authenticator: Option<Arc<Authenticator>>,
    /// Ends when this is dropped.
    _expiry_warnings: JoinSet<()>,
}

impl SecurityChoices {
    /// Refuses choices that leave the device open by accident.
    pub(crate) fn check(&self, address: SocketAddr) -> Result<()> {
        if self.crl.is_some() && self.client_ca.is_none() {
            return Err(Error::Security("--tls-crl needs --tls-client-ca".into()));
        }
        let is_reachable = !address.ip().to_canonical().is_loopback();
        if is_reachable && !self.no_auth && !self.authenticates() {
            return Err(Error::Unprotected(address));
        }
        if is_reachable && self.insecure && self.users.is_some() {
            tracing::warn!("with --insecure, passwords cross the network in the clear");
        }
        Ok(())
    }

    /// Without a certificate of the operator's, uses the one in `folder`, which is made if need be.
    pub(crate) fn keep_certificate(&mut self, folder: &Path, address: IpAddr) -> Result<()> {
        let (certificate, key) = (folder.join("tls.pem"), folder.join("tls.key"));
        if self.identity.is_some() {
            return Ok(());
        }
        if !certificate.try_exists().map_err(|cause| file_error(&certificate, cause))?
            && let Err(cause) = generate(address)?.save(&certificate, &key)
        {
            // A full disk must not keep the device from being managed.
            tracing::warn!(
                "the certificate lasts only until a restart: {}",
                file_error(&key, cause)
            );
            return Ok(());
        }
        self.identity = Some((certificate, key));
        Ok(())
    }

    fn authenticates(&self) -> bool {
        self.users.is_some() || self.client_ca.is_some()
    }

    /// TLS as the files have it now. `generated` stands in if they name no certificate.
    fn tls(&self, generated: impl FnOnce() -> Result<Identity>) -> Result<(Tls, Identity)> {
        let read = |file: &PathBuf| std::fs::read(file).map_err(|why| file_error(file, why));
        let identity = match &self.identity {
            Some((certificate, key)) => Identity::new(&read(certificate)?, &read(key)?),
            None => generated()?,
        };
        let authorities = self.client_ca.as_ref().map(read).transpose()?;
        let lists = self.crl.as_ref().map(read).transpose()?;
        let tls =
            Tls::new(&identity, authorities.as_deref(), lists.as_deref()).map_err(|error| {
                let file = match error {
                    TlsError::Certificate(_) => self.identity.as_ref().map(|(file, _)| file),
                    TlsError::Key(_) => self.identity.as_ref().map(|(_, file)| file),
                    TlsError::Authorities(_) => self.client_ca.as_ref(),
                    TlsError::RevocationLists(_) => self.crl.as_ref(),
                    TlsError::Setup(_) => None,
                };
                match file {
                    Some(file) => file_error(file, error),
                    None => Error::Security(error.to_string()),
                }
            })?;
        Ok((tls, identity))
    }
}

impl Security {
    /// A generated certificate names `tls_address`. Without one, the target serves plaintext.
    pub(crate) fn new(
        choices: SecurityChoices,
        schema: impl FnOnce() -> Result<Arc<Schema>>,
        tls_address: Option<IpAddr>,
    ) -> Result<Self> {
        let tls = tls_address.map(|address| choices.tls(|| generate(address))).transpose()?;
        let mut authenticator = None;
        if choices.authenticates() {
            let made = Authenticator::new(schema()?);
            authenticator =
                Some(Arc::new(made.map_err(|error| Error::Security(error.to_string()))?));
        }
        let mut expiry_warnings = JoinSet::new();
        if let Some((tls, _)) = &tls
            && (choices.identity.is_some() || choices.client_ca.is_some())
        {
            expiry_warnings.spawn(tls.clone().warn_daily());
        }
        let security = Self { choices, tls, authenticator, _expiry_warnings: expiry_warnings };
        security.load_users()?;
        Ok(security)
    }

    pub(crate) fn tls(&self) -> Option<Tls> {
        self.tls.as_ref().map(|(tls, _)| tls.clone())
    }

    pub(crate) fn certificate(&self) -> Option<&str> {
        self.tls.as_ref().map(|(_, identity)| identity.certificate.as_str())
    }

    pub(crate) fn reload(&self) -> Result<()> {
        Error::both(self.reload_tls(), self.load_users())
    }

    fn reload_tls(&self) -> Result<()> {
        let Some((tls, first)) = &self.tls else { return Ok(()) };
        self.choices.tls(|| Ok(first.clone())).map(|(renewed, _)| tls.replace(&renewed))
    }

    fn load_users(&self) -> Result<()> {
        let (Some(authenticator), Some(file)) = (&self.authenticator, &self.choices.users) else {
            return Ok(());
        };
        let loaded = UsersFile::read(file).and_then(|users| authenticator.set_users(&users));
        loaded.map_err(|cause| file_error(file, cause))
    }
}

fn generate(address: IpAddr) -> Result<Identity> {
    Identity::generate(address).map_err(|error| Error::Server(error.to_string()))
}

fn file_error(file: &Path, cause: impl Display) -> Error {
    Error::Security(format!("{}: {cause}", file.display()))
}
