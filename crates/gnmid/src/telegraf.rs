//! A fleet as a configuration of Telegraf.
//!
//! Telegraf tags a metric with its source's host, but with neither the port nor the target. So each
//! device gets an input of its own, with a tag.

use std::fmt::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::security::SecurityChoices;

const HEADING: &str = "# gnmid writes this file at each start. Put outputs in another one.\n";
/// The file is not for editing, so Telegraf's environment makes the choices.
const SUBSCRIPTION: &str = r#"  encoding = "${GNMI_ENCODING:-proto}"
  [[inputs.gnmi.subscription]]
    name = "gnmi"
    path = "${GNMI_PATH:-/interfaces/interface/state}"
    subscription_mode = "${GNMI_MODE:-sample}"
    sample_interval = "${GNMI_INTERVAL:-10s}"
"#;

/// Whether the name of `file`, or of its folder, says that it is for Telegraf.
pub(crate) fn is_configuration(file: &Path) -> bool {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let (own, folder) = (name(file), file.parent().map(name).unwrap_or_default());
    if own.contains("telegraf") {
        return own.ends_with(".conf") || own.ends_with(".toml");
    }
    own.ends_with(".conf") && matches!(folder.as_str(), "telegraf" | "telegraf.d")
}

/// What a collector needs to be let in.
pub(crate) struct Access {
    has_tls: bool,
    /// The file to verify the server by, if it is to be verified.
    certificate: Option<PathBuf>,
    needs_certificate: bool,
    has_users: bool,
}

impl Access {
    pub(crate) fn new(security: &SecurityChoices, address: SocketAddr) -> Self {
        // No file vouches for a generated certificate. Loopback goes unverified, as in our client.
        let is_loopback = address.ip().to_canonical().is_loopback();
        let identity = security.identity.as_ref().filter(|_| !is_loopback);
        Self {
            has_tls: !security.insecure,
            certificate: identity
                .map(|(file, _)| std::path::absolute(file).unwrap_or_else(|_| file.clone())),
            needs_certificate: security.client_ca.is_some(),
            has_users: security.users.is_some(),
        }
    }

    fn settings(&self) -> String {
        let mut text = format!("  tls_enable = {}\n", self.has_tls);
        if let Some(file) = &self.certificate {
            let _ = writeln!(text, "  tls_ca = {}", quoted(&file.to_string_lossy()));
            text.push_str("  tls_server_name = \"${GNMI_TLS_SERVER_NAME:-}\"\n");
        } else if self.has_tls {
            text.push_str("  insecure_skip_verify = true\n");
        }
        if self.needs_certificate {
            text.push_str("  tls_cert = \"${GNMI_TLS_CERT}\"\n  tls_key = \"${GNMI_TLS_KEY}\"\n");
        }
        if self.has_users {
            text.push_str("  username = \"${GNMI_USERNAME:-}\"\n");
            text.push_str("  password = \"${GNMI_PASSWORD:-}\"\n");
        }
        text
    }
}

/// An input for each of `devices`, which are names with their addresses.
pub(crate) fn configuration<'a>(
    devices: impl Iterator<Item = (&'a str, String)>,
    access: &Access,
) -> String {
    let settings = access.settings();
    let mut text = HEADING.to_owned();
    for (name, address) in devices {
        let (name, address) = (quoted(name), quoted(&address));
        let _ = writeln!(text, "\n[[inputs.gnmi]]\n  alias = {name}\n  addresses = [{address}]");
        let _ = write!(text, "  target = {name}\n{settings}{SUBSCRIPTION}");
        let _ = writeln!(text, "  [inputs.gnmi.tags]\n    device = {name}");
    }
    text
}

/// `text` as a string of TOML.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        if character.is_control() || matches!(character, '"' | '\\') {
            let _ = write!(quoted, "\\u{:04X}", u32::from(character));
        } else {
            quoted.push(character);
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_that_is_plainly_telegrafs_chooses_its_format() {
        let own =
            ["telegraf.conf", "a/Fleet-Telegraf.toml", "telegraf.d/a.conf", "telegraf/a.conf"];
        for file in own {
            assert!(is_configuration(Path::new(file)), "{file}");
        }
        let others =
            ["a.conf", "a.toml", "telegraf", "telegraf.yaml", "telegraf.d/a.yaml", "/", ""];
        for file in others.into_iter().chain(["not-telegraf/a.conf", "telegraf/gnmic/a.conf"]) {
            assert!(!is_configuration(Path::new(file)), "{file}");
        }
    }
}
