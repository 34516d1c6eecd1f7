//! Who may call, and what they may see and change.
//!
//! The `layer` asks the [`Guard`] who is calling before a request's body is read, and leaves a
//! [`Caller`] with the request. The calls then ask that for its rights.

mod audit;
mod caller;
mod layer;
mod passwords;
mod rights;
pub mod users_file;

use std::collections::HashMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
pub(crate) use caller::Caller;
use gnmid_schema::Schema;
pub(crate) use layer::Guarded;
use passwords::{Checker, Password};
use rights::Rights;
use users_file::{Fault, Role, UsersFile};

use crate::Device;
use crate::status::CallError;

/// One answer for an unknown user and a wrong password, so that names cannot be tried out.
const REJECTED: CallError = CallError::Unauthenticated("the username or password is wrong");

/// Authenticates callers. Until it is given users, any verified client certificate is an admin's.
pub struct Guard {
    schema: Arc<Schema>,
    accounts: ArcSwapOption<Accounts>,
    checker: Checker,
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

impl Guard {
    /// A guard for `device`, whose models give the rules their meaning.
    pub fn new(device: &Device) -> Result<Self, Fault> {
        let schema = device.cache.schema.clone();
        Ok(Self { schema, accounts: ArcSwapOption::empty(), checker: Checker::new()? })
    }

    /// Judges later calls by `file`, and forgets every verified password. A fault changes nothing.
    pub fn set_users(&self, file: &UsersFile) -> Result<(), Fault> {
        let accounts = file.users.iter().map(|(name, user)| {
            let rights = Arc::new(Rights::new(&self.schema, name, user)?);
            Ok((
                name.clone(),
                Account { rights, password: user.password.clone().map(Password::new) },
            ))
        });
        self.accounts.store(Some(Arc::new(accounts.collect::<Result<_, Fault>>()?)));
        Ok(())
    }

    async fn authenticate(
        &self,
        credentials: Credentials,
        call: &str,
    ) -> Result<Caller, CallError> {
        let accounts = self.accounts.load_full();
        let outcome = match &accounts {
            Some(accounts) => self.identify(accounts, &credentials).await,
            None => certified_admin(&credentials),
        };
        let Credentials { username, certified, peer, .. } = credentials;
        outcome.map(|rights| Caller::new(rights, peer)).inspect_err(|error| {
            // An unknown name may be a password, typed in the wrong place.
            let is_known = |name: &String| accounts.is_some_and(|all| all.contains_key(name));
            let name = username.filter(is_known).or(certified);
            audit::refusal(name.as_deref(), peer, call, None, error);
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
            permissions: Default::default(),
        })),
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
