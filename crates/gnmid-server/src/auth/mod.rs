//! Who may call, and what they may see and change.
//!
//! The [`Authenticator`] makes a [`Caller`] of a request's metadata and its connection, before the
//! request's body is read. Services then ask that for its rights.

pub(crate) mod audit;
mod caller;
mod passwords;
mod rights;
mod rules;
pub mod users_file;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use audit::AuditLine;
pub use caller::Caller;
use gnmid_schema::Schema;
use hyper::HeaderMap;
use parking_lot::Mutex;
use passwords::{Password, PasswordChecker};
pub(crate) use rights::Revocation;
use rights::Rights;
use rules::resolve_rules;
pub use rules::{PathRule, PathRuleError};
use users_file::{Role, User, UsersFile, UsersFileError, name_problem};

use crate::status::{CallError, CallResult};
use crate::transport::Connection;

/// One answer for an unknown user and a wrong password, so that names cannot be tried out.
const REJECTED: CallError = CallError::Unauthenticated("the username or password is wrong");

/// Authenticates callers. Until it is given users, any verified client certificate is an admin's.
pub struct Authenticator {
    schema: Arc<Schema>,
    accounts: ArcSwapOption<Accounts>,
    checker: PasswordChecker,
    /// Held while the accounts are replaced, so that each is compared with its successor.
    reloading: Mutex<()>,
}

type Accounts = HashMap<String, Account>;

struct Account {
    user: User,
    rights: Arc<Rights>,
    password: Option<Password>,
}

impl Authenticator {
    /// `schema` gives the rules their meaning.
    pub fn new(schema: Arc<Schema>) -> Result<Self, UsersFileError> {
        let checker = PasswordChecker::new()?;
        Ok(Self { schema, accounts: ArcSwapOption::empty(), checker, reloading: Mutex::new(()) })
    }

    /// Judges later calls by `file`, forgets every verified password, and ends the open calls of
    /// the users that it removes or changes. An error changes nothing.
    pub fn set_users(&self, file: &UsersFile) -> Result<(), UsersFileError> {
        let _reloading = self.reloading.lock();
        let former = self.accounts.load_full().unwrap_or_default();
        let mut unchanged = HashMap::new();
        let mut revoked = Vec::new();
        for (name, Account { user, rights, .. }) in former.iter() {
            match Revocation::between(user, file.users.get(name)) {
                Some(revocation) => revoked.push((rights, revocation)),
                None => {
                    unchanged.insert(name, rights.revocation.clone());
                }
            }
        }

        let mut accounts = Accounts::new();
        // Users with the same rules share their scopes, and so their subscriptions share feeds.
        let mut by_rules = HashMap::new();
        for (name, user) in &file.users {
            let (permissions, warnings) = match by_rules.entry(user.rules()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(resolve_rules(&self.schema, name, user)?),
            };
            let problem = name_problem(name, user.password.is_some());
            for warning in warnings.iter().map(String::as_str).chain(problem) {
                tracing::warn!("user {name:?}: {warning}");
            }
            let rights = Arc::new(Rights {
                name: name.clone(),
                role: user.role,
                permissions: permissions.clone(),
                revocation: unchanged.remove(name).unwrap_or_default(),
            });
            let password = user.password.clone().map(Password::new);
            accounts.insert(name.clone(), Account { user: user.clone(), rights, password });
        }
        // In this order, so that a client that calls again at once finds the new accounts.
        self.accounts.store(Some(Arc::new(accounts)));
        for (rights, revocation) in revoked {
            let _ = rights.revocation.set(revocation);
        }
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
    let (permissions, revocation) = Default::default();
    Ok(Arc::new(Rights { name, role: Role::Admin, permissions, revocation }))
}
