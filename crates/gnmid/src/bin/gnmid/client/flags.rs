//! The flags that the client commands share.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::gnmi::{self, Encoding};
use gnmid_client::{
    Address, Client, Connector, FileError, FullPath, KeyedChain, Login, Security, Trust,
};
use gnmid_codec::to_gnmi_path;

use super::ClientError;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum EncodingFlag {
    /// Protobuf messages and typed scalars
    Proto,
    /// Plain JSON
    Json,
    /// RFC 7951 JSON
    #[value(name = "json_ietf", alias = "json-ietf")]
    JsonIetf,
    /// Text, printed as it comes
    Ascii,
}

impl EncodingFlag {
    pub(super) fn encoding(self) -> Encoding {
        match self {
            Self::Proto => Encoding::Proto,
            Self::Json => Encoding::Json,
            Self::JsonIetf => Encoding::JsonIetf,
            Self::Ascii => Encoding::Ascii,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct CommonFlags {
    /// The origin of every path that is not written as ORIGIN:/PATH
    #[arg(long, value_name = "NAME", help_heading = None)]
    origin: Option<String>,
    /// Where the target listens; unix:PATH names a Unix socket
    #[arg(long, value_name = "HOST:PORT", default_value = crate::flags::LISTEN.to_string())]
    address: Address,
    #[command(flatten)]
    security: SecurityFlags,
    /// Refuse a target whose certificate is on a revocation list in this file
    #[arg(long, value_name = "FILE", requires = "ca", conflicts_with_all = ["insecure", "skip_verify"])]
    crl: Option<PathBuf>,
    /// Call as this user, with the password in GNMID_PASSWORD or from a prompt
    #[arg(long, value_name = "NAME")]
    username: Option<String>,
    /// Present this PEM client certificate
    #[arg(long, value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,
    /// The PEM private key of --cert
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// How long to wait for the target's first answer
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    connect_timeout: Duration,
    /// The device to ask for, where one address serves several; * reads them all
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
}

#[derive(clap::Args, Default)]
#[group(multiple = false)]
struct SecurityFlags {
    /// Speak plaintext rather than TLS
    #[arg(long)]
    insecure: bool,
    /// Verify the target's certificate against those in this PEM file
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// Accept any certificate [default for a loopback address]
    #[arg(long)]
    skip_verify: bool,
}

impl CommonFlags {
    /// `path` as it is sent, with `--origin` if it has none of its own.
    pub(super) fn path(&self, path: &FullPath) -> gnmi::Path {
        let origin = match &self.origin {
            Some(default) if path.origin.is_empty() => default,
            _ => &path.origin,
        };
        gnmi::Path { origin: origin.clone(), ..to_gnmi_path(path.text.clone()) }
    }

    pub(super) async fn connect(&self) -> Result<Client, ClientError> {
        let connector = self.connector().map_err(ClientError::Usage)?;
        let login = self.login().map_err(ClientError::Usage)?;
        Ok(connector.connect(login, self.target.clone()).await?)
    }

    fn connector(&self) -> Result<Connector, String> {
        let address = self.address.clone();
        let security = self.security.security(&address, self.crl.as_deref())?;
        let mut identity = None;
        if let (Some(certificate), Some(key)) = (&self.cert, &self.key) {
            identity = Some(KeyedChain::read(
                &read(certificate)?,
                &read(key)?,
                blame(certificate),
                blame(key),
            )?);
            if matches!(security, Security::Plaintext) {
                return Err("--cert needs TLS".into());
            }
        }
        Ok(Connector { address, security, identity, timeout: self.connect_timeout })
    }

    fn login(&self) -> Result<Login, String> {
        let Some(username) = &self.username else { return Ok(Login::default()) };
        let mut password = std::env::var("GNMID_PASSWORD").ok();
        if password.is_none() && std::io::stdin().is_terminal() {
            password = rpassword::prompt_password(format!("Password for {username}: ")).ok();
        }
        let missing = "--username needs a password: set GNMID_PASSWORD, or run it on a terminal";
        Login::new(username, &password.ok_or(missing)?).map_err(|error| error.to_string())
    }
}

impl SecurityFlags {
    fn security(&self, address: &Address, crl: Option<&Path>) -> Result<Security, String> {
        let is_unix = matches!(address, Address::Unix(_));
        match &self.ca {
            Some(_) if is_unix => {
                Err("a Unix socket is plaintext, so it takes no certificates".into())
            }
            Some(file) => {
                let mut trust = Trust::read(&read(file)?).map_err(blame(file))?;
                if let Some(file) = crl {
                    trust = trust.with_revocation_lists(&read(file)?).map_err(blame(file))?;
                }
                Ok(Security::Verified(Arc::new(trust)))
            }
            None if is_unix || self.insecure => Ok(Security::Plaintext),
            // A target's default certificate is new at each start, so no file could vouch for it.
            None if self.skip_verify || address.is_loopback() => Ok(Security::Unverified),
            None => Err(format!(
                "{address} is not a loopback address: give --ca FILE to verify its certificate, \
                 or --skip-verify to accept any"
            )),
        }
    }
}

fn read(file: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(file).map_err(|cause| format!("cannot read {}: {cause}", file.display()))
}

fn blame(file: &Path) -> impl Fn(FileError) -> String {
    move |error| format!("{}: {error}", file.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_unverified_by_default() {
        let choose =
            |flags: &SecurityFlags, text: &str| flags.security(&text.parse().unwrap(), None);
        let default = SecurityFlags::default();
        let skipping = SecurityFlags { skip_verify: true, ..SecurityFlags::default() };
        for text in ["127.0.0.1:1", "127.8.8.8:1", "[::1]:1", "localhost:1"] {
            assert!(matches!(choose(&default, text), Ok(Security::Unverified)), "{text}");
        }
        for text in ["192.0.2.1:1", "[2001:db8::1]:1", "localhost.example:1"] {
            let refusal = choose(&default, text).err().unwrap_or_default();
            assert!(refusal.contains("is not a loopback address"), "{text}");
            assert!(matches!(choose(&skipping, text), Ok(Security::Unverified)), "{text}");
        }
    }
}
