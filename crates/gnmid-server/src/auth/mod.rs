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
use std::collections::hash_map::Entry;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use audit::AuditLine;
pub use caller::Caller;
use gnmid_device::Permissions;
use gnmid_schema::Schema;
use hyper::HeaderMap;
use passwords::{Password, PasswordChecker};
use rights::{Rights, resolve_rules};
use users_file::{Role, UsersFile, UsersFileError};

use crate::status::{CallError, CallResult};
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

impl Authenticator {
    /// `schema` gives the rules their meaning.
    pub fn new(schema: Arc<Schema>) -> Result<Self, UsersFileError> {
        Ok(Self { schema, accounts: ArcSwapOption::empty(), checker: PasswordChecker::new()? })
    }

    /// Judges later calls by `file`, and forgets every verified password. An error changes nothing.
    pub fn set_users(&self, file: &UsersFile) -> Result<(), UsersFileError> {
        let mut accounts = Accounts::new();
        // Users with the same rules share their scopes, and so their subscriptions share feeds.
        let mut by_rules = HashMap::new();
        for (name, user) in &file.users {
            let permissions = match by_rules.entry(user.rules()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(resolve_rules(&self.schema, name, user)?),
            };
            let permissions = permissions.clone();
            let rights = Arc::new(Rights { name: name.clone(), role: user.role, permissions });
            let password = user.password.clone().map(Password::new);
            accounts.insert(name.clone(), Account { rights, password });
        }
        self.accounts.store(Some(Arc::new(accounts)));
        Ok(())
    }

    pub(crate) async fn authenticate(
        &self,
        metadata: &HeaderMap,
        connection: &Connection,
        call: &str,
    ) -> CallResult<Caller> {
        // Some clients send both keys even when they have nothing to put in them.
        let given = |key| Some(metadata.get(key)?.as_bytes()).filter(|text| !text.is_empty());
        let username = given("username").map(String::from_utf8_lossy);
        let (username, password) = (username.as_deref(), given("password"));
        let certified = connection.certified_name.as_deref();
        let accounts = self.accounts.load_full();
        let outcome = match &accounts {
            Some(accounts) => self.identify(accounts, username, password, connection).await,
            None => certified_admin(certified, password),
        };
        let peer = connection.peer;
        outcome.map(|rights| Caller { rights: Some(rights), peer }).inspect_err(|error| {
            // An unknown name may be a password, typed in the wrong place.
            let is_known = |name: &&str| accounts.is_some_and(|all| all.contains_key(*name));
            let user = username.filter(is_known).or(certified);
            AuditLine { user, ..AuditLine::new(&Caller::anybody(peer), call, None) }
                .write(error.code());
        })
    }

    async fn identify(
        &self,
        accounts: &Accounts,
        username: Option<&str>,
        password: Option<&[u8]>,
        connection: &Connection,
    ) -> CallResult<Arc<Rights>> {
        let certified = connection.certified_name.as_deref();
        let name = username.or(certified);
        let account = name.and_then(|name| accounts.get(name));
        match password {
            Some(given) => {
                let own = account.and_then(|account| account.password.as_ref());
                let any = || accounts.values().find_map(|account| account.password.as_ref());
                let is_right = self.checker.check(own, any, given, connection.peer).await?;
                account.filter(|_| is_right).ok_or(REJECTED)
            }
            None if certified.is_some() && name == certified => {
                account.ok_or(CallError::Unauthenticated("the client certificate names no user"))
            }
            None => Err(CallError::Unauthenticated("a username and a password are needed")),
        }
        .map(|account| account.rights.clone())
    }
}

fn certified_admin(name: Option<&str>, password: Option<&[u8]>) -> CallResult<Arc<Rights>> {
    let name = name.ok_or(CallError::Unauthenticated("a client certificate is needed"))?.to_owned();
    // Taking it unchecked would let the client believe that it protects something.
    if password.is_some() {
        return Err(CallError::Unauthenticated("this target has no passwords; send none"));
    }
    Ok(Arc::new(Rights { name, role: Role::Admin, permissions: Permissions::default() }))
}
