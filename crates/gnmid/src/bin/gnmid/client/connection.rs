//! The flags that say how to reach a target.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gnmid_client::{
    Address, Certificate, Client, Connector, Identity, Login, Security, parse_certificates,
};

use super::error::{ClientError, UsageError};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(super) struct ConnectionFlags {
    /// Where the target listens; unix:PATH names a Unix socket
    #[arg(long, value_name = "HOST:PORT", default_value = crate::flags::LISTEN.to_string())]
    address: Address,
    #[command(flatten)]
    security: SecurityFlags,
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

impl ConnectionFlags {
    pub(super) async fn connect(&self) -> Result<Client, ClientError> {
        let security = self.security.security(&self.address)?;
        let mut identity = None;
        if let (Some(certificate), Some(key)) = (&self.cert, &self.key) {
            identity = Some(Identity::from_pem(read_certificates(certificate)?, read(key)?));
            if matches!(security, Security::Plaintext) {
                return Err(UsageError::Needs { flag: "--cert", needed: "TLS" }.into());
            }
        }
        let address = self.address.clone();
        let connector = Connector { address, security, identity, timeout: self.connect_timeout };
        Ok(connector.connect(self.login()?, self.target.clone()).await?)
    }

    fn login(&self) -> Result<Login, UsageError> {
        let Some(username) = &self.username else { return Ok(Login::default()) };
        let mut password = std::env::var("GNMID_PASSWORD").ok();
        if password.is_none() && std::io::stdin().is_terminal() {
            password = rpassword::prompt_password(format!("Password for {username}: ")).ok();
        }
        Ok(Login::new(username, &password.ok_or(UsageError::NoPassword)?)?)
    }
}

impl SecurityFlags {
    fn security(&self, address: &Address) -> Result<Security, UsageError> {
        let is_unix = matches!(address, Address::Unix(_));
        match &self.ca {
            Some(_) if is_unix => Err(UsageError::UnixWithTls),
            Some(file) => read_certificates(file).map(Security::Verified),
            None if is_unix || self.insecure => Ok(Security::Plaintext),
            // A target's default certificate is new at each start, so no file could vouch for it.
            None if self.skip_verify || address.is_loopback() => Ok(Security::Unverified),
            None => Err(UsageError::NoTrust(address.clone())),
        }
    }
}

fn read(file: &Path) -> Result<Vec<u8>, UsageError> {
    std::fs::read(file).map_err(|cause| UsageError::Unreadable { file: file.to_owned(), cause })
}

fn read_certificates(file: &Path) -> Result<Certificate, UsageError> {
    parse_certificates(&read(file)?).ok_or_else(|| UsageError::NoCertificate(file.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_unverified_by_default() {
        let choose = |flags: &SecurityFlags, text: &str| flags.security(&text.parse().unwrap());
        let default = SecurityFlags::default();
        let skipping = SecurityFlags { skip_verify: true, ..SecurityFlags::default() };
        for text in ["127.0.0.1:1", "127.8.8.8:1", "[::1]:1", "localhost:1"] {
            assert!(matches!(choose(&default, text), Ok(Security::Unverified)), "{text}");
        }
        for text in ["192.0.2.1:1", "[2001:db8::1]:1", "localhost.example:1"] {
            assert!(matches!(choose(&default, text), Err(UsageError::NoTrust(_))), "{text}");
            assert!(matches!(choose(&skipping, text), Ok(Security::Unverified)), "{text}");
        }
    }
}
