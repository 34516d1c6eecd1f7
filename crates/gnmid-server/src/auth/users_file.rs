//! The users file: TOML, with a version.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fmt, io};

use argon2::password_hash::phc::PasswordHash;
use argon2::{Algorithm, Argon2, Params, PasswordHasher};
use gnmid_schema::{PathText, decode_text};
use serde::{Deserialize, Serialize};

use crate::private_file;

const VERSION: u32 = 1;
/// A hash that asks for more would take the target's memory at each login.
const MAX_HASH_KIB: u32 = 256 << 10;

/// The users of a target.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct UsersFile {
    version: u32,
    /// By name.
    #[serde(default)]
    pub users: BTreeMap<String, User>,
}

/// One user. Each rule is a path, which may have keys and wildcards.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct User {
    /// What kinds of call it may make.
    pub role: Role,
    /// An Argon2 hash in PHC form. Without one, only a client certificate identifies the user.
    pub password: Option<String>,
    /// If there are any, all that it may read and write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
    /// What it may neither read nor write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deny: Vec<String>,
    /// If there are any, all that it may write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow_write: Vec<String>,
    /// What it may not write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deny_write: Vec<String>,
}

/// The list that a rule is in. It is shown as the file spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the lists of a user say what each is")]
pub enum RuleKind {
    Allow,
    Deny,
    AllowWrite,
    DenyWrite,
}

impl RuleKind {
    /// Whether its rules take rights away.
    pub fn is_denial(self) -> bool {
        matches!(self, Self::Deny | Self::DenyWrite)
    }
}

impl fmt::Display for RuleKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::AllowWrite => "allow-write",
            Self::DenyWrite => "deny-write",
        })
    }
}

/// Each role has the rights of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Capabilities, Get, Subscribe and reflection.
    Read,
    /// Sets of configuration.
    Write,
    /// Sets of state.
    Admin,
}

impl Role {
    /// As the file spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::Admin => "admin",
        }
    }
}

/// What is wrong with a users file. No message quotes a password or a hash.
#[derive(Debug, thiserror::Error)]
pub enum UsersFileError {
    /// It cannot be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It is not text or not TOML, or has other members than it should.
    #[error("line {0}: {1}")]
    Malformed(usize, String),
    /// A later release wrote it.
    #[error("its version is {0}, but this release reads version {VERSION}")]
    Version(u32),
    /// One user's entry cannot be used.
    #[error("user {0:?}: {1}")]
    User(String, String),
    /// The system has no random numbers to give.
    #[error("the system gives no random numbers")]
    NoRandomness,
}

impl Default for UsersFile {
    fn default() -> Self {
        Self { version: VERSION, users: BTreeMap::new() }
    }
}

impl UsersFile {
    /// Reads it, and checks all that can be checked without the models.
    pub fn read(path: &Path) -> Result<Self, UsersFileError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let text = decode_text(&std::fs::read(path)?)
            .map_err(|error| UsersFileError::Malformed(error.line, error.to_string()))?;
        // The error's own text would show the line.
        let malformed = |error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            UsersFileError::Malformed(line, without_quotation(error.message()))
        };
        match toml::from_str(&text).map_err(malformed)? {
            Versioned { version: VERSION } => {}
            Versioned { version } => return Err(UsersFileError::Version(version)),
        }
        let file: Self = toml::from_str(&text).map_err(malformed)?;
        file.check()?;
        Ok(file)
    }

    /// Replaces the file at `path` in one step, with one that only its owner can read.
    pub fn write(&self, path: &Path) -> Result<(), UsersFileError> {
        self.check()?;
        Ok(private_file::write(path, &toml::to_string(self).map_err(io::Error::other)?)?)
    }

    fn check(&self) -> Result<(), UsersFileError> {
        for (name, user) in &self.users {
            user.check(name).map_err(|cause| UsersFileError::User(name.clone(), cause))?;
        }
        Ok(())
    }
}

impl User {
    /// Its lists of rules, each with its kind.
    pub fn rules(&self) -> [(RuleKind, &[String]); 4] {
        [
            (RuleKind::Allow, &self.allow),
            (RuleKind::Deny, &self.deny),
            (RuleKind::AllowWrite, &self.allow_write),
            (RuleKind::DenyWrite, &self.deny_write),
        ]
    }

    fn check(&self, name: &str) -> Result<(), String> {
        if name.is_empty() || name.contains(char::is_control) {
            return Err("a name needs at least one character, all printable".to_owned());
        }
        if self.password.as_deref().is_some_and(|hash| !is_usable(hash)) {
            let cause = "the password is not an Argon2 hash of at most 256 MiB";
            return Err(format!("{cause}; set it with `gnmid users add`"));
        }
        for rule in self.rules().into_iter().flat_map(|(_, rules)| rules) {
            if !rule.starts_with('/') {
                return Err(format!("the rule {rule:?} does not start with /"));
            }
            rule.parse::<PathText>().map_err(|error| error.to_string())?;
        }
        Ok(())
    }
}

/// Whether gRPC's libraries send `text` as metadata, and deliver it unchanged.
pub fn is_sendable(text: &str) -> bool {
    text.trim() == text && text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

/// Why no client can log in under `name`, if none can. A certificate's name need not be ASCII.
pub fn name_problem(name: &str, has_password: bool) -> Option<&'static str> {
    if has_password && !is_sendable(name) {
        Some(
            "no client can send this name, which must be printable ASCII with no space at either end",
        )
    } else {
        None
    }
}

/// A new Argon2id hash of `password`, for [`User::password`].
pub fn hash(password: &str) -> Result<String, UsersFileError> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    Ok(hash.map_err(|_| UsersFileError::NoRandomness)?.to_string())
}

fn is_usable(hash: &str) -> bool {
    PasswordHash::new(hash).is_ok_and(|hash| {
        hash.hash.is_some()
            && Algorithm::new(hash.algorithm.as_str()).is_ok()
            && Params::try_from(&hash).is_ok_and(|params| params.m_cost() <= MAX_HASH_KIB)
    })
}

/// serde repeats a value of the wrong type, as in `alice = "her password"`.
fn without_quotation(message: &str) -> String {
    match message.rsplit_once(", expected ").filter(|_| message.starts_with("invalid type")) {
        Some((_, expected)) => format!("expected {expected}"),
        None => message.to_owned(),
    }
}
