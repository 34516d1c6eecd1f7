//! Who may call, and what they may see and change.
//!
//! The [`Authenticator`] makes a [`Caller`] of a request's metadata and its connection, before the
//! request's body is read. Services then ask that for its rights.

pub(crate) mod audit;
mod caller;
mod passwords;
mod rights;
pub mod users_file;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
pub use caller::Caller;
use gnmid_device::Permissions;
use gnmid_schema::Schema;
use hyper::HeaderMap;
use passwords::{Password, PasswordChecker};
use rights::Rights;
use users_file::{Role, UsersFile, UsersFileError};

use crate::status::CallError;
use crate::transport::Connection;

/// One answer for an unknown user and a wrong password, so that names cannot be tried out.
const REJECTED: CallError = CallError::Unauthenticated("the username or password is wrong");

/// Authenticates callers. Until it is given users, any verified client certificate is an admin's.
pub struct Authenticator {
    schema: Arc<Schema>,
    accounts: ArcSwapOption<Accounts>,
    checker: PasswordChecker,
}

type Accounts = HashMap<String, Account>;

struct Account {
    rights: Arc<Rights>,
    password: Option<Password>,
}

/// What a request says about its sender.
struct Credentials {
    username: Option<String>,
    password: Option<Vec<u8>>,
    /// The common name of a verified client certificate; empty if that has none.
    certified: Option<String>,
    /// `None` for a connection that is not TCP.
    peer: Option<SocketAddr>,
}

impl Authenticator {
    /// `schema` gives the rules their meaning.
    pub fn new(schema: Arc<Schema>) -> Result<Self, UsersFileError> {
        Ok(Self { schema, accounts: ArcSwapOption::empty(), checker: PasswordChecker::new()? })
    }

    /// Judges later calls by `file`, and forgets every verified password. An error changes nothing.
    pub fn set_users(&self, file: &UsersFile) -> Result<(), UsersFileError> {
        let accounts = file.users.iter().map(|(name, user)| {
            let rights = Arc::new(Rights::new(&self.schema, name, user)?);
            Ok((
                name.clone(),
                Account { rights, password: user.password.clone().map(Password::new) },
            ))
        });
        self.accounts.store(Some(Arc::new(accounts.collect::<Result<_, UsersFileError>>()?)));
        Ok(())
    }

    pub(crate) async fn authenticate(
        &self,
        metadata: &HeaderMap,
        connection: &Connection,
        call: &str,
    ) -> Result<Caller, CallError> {
        // Some clients send both keys even when they have nothing to put in them.
        let given = |key| Some(metadata.get(key)?.as_bytes()).filter(|text| !text.is_empty());
        let credentials = Credentials {
            username: given("username").map(|name| String::from_utf8_lossy(name).into_owned()),
            password: given("password").map(<[u8]>::to_vec),
            certified: connection.certified_name.clone(),
            peer: connection.peer,
        };
        let accounts = self.accounts.load_full();
        let outcome = match &accounts {
            Some(accounts) => self.identify(accounts, &credentials).await,
            None => certified_admin(&credentials),
        };
        let Credentials { username, certified, peer, .. } = credentials;
        outcome.map(|rights| Caller { rights: Some(rights), peer }).inspect_err(|error| {
            // An unknown name may be a password, typed in the wrong place.
            let is_known = |name: &String| accounts.is_some_and(|all| all.contains_key(name));
            let name = username.filter(is_known).or(certified);
            Caller::anybody(peer).audit_as(name.as_deref(), call, None, None, error.code());
        })
    }

    async fn identify(
        &self,
        accounts: &Accounts,
        credentials: &Credentials,
    ) -> Result<Arc<Rights>, CallError> {
        let Credentials { username, password, certified, peer } = credentials;
        let name = username.as_ref().or(certified.as_ref());
        let account = name.and_then(|name| accounts.get(name));
        match password {
            Some(given) => {
                let own = account.and_then(|account| account.password.as_ref());
                let any = || accounts.values().find_map(|account| account.password.as_ref());
                let is_right = self.checker.check(own, any, given, *peer).await?;
                account.filter(|_| is_right).ok_or(REJECTED)
            }
            None if certified.is_some() && name == certified.as_ref() => {
                account.ok_or(CallError::Unauthenticated("the client certificate names no user"))
            }
            None => Err(CallError::Unauthenticated("a username and a password are needed")),
        }
        .map(|account| account.rights.clone())
    }
}

fn certified_admin(credentials: &Credentials) -> Result<Arc<Rights>, CallError> {
    match credentials {
        Credentials { certified: None, .. } => {
            Err(CallError::Unauthenticated("a client certificate is needed"))
        }
        // Taking it unchecked would let the client believe that it protects something.
        Credentials { password: Some(_), .. } => {
            Err(CallError::Unauthenticated("this target has no passwords; send none"))
        }
        Credentials { certified: Some(name), .. } => Ok(Arc::new(Rights {
            name: name.clone(),
            role: Role::Admin,
            permissions: Permissions::default(),
        })),
    }
}
