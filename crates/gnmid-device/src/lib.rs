//! One device, and a fleet of them.
//!
//! A [`Device`] is a tree with a [`Backend`] behind it. Every change to it is a commit, which
//! publishes a [`Snapshot`], is kept in its history and reaches the [`Inbox`] of each subscriber.
//! A client's [`Edits`] are committed through the [`CommitGuard`] of a [`Fleet`]'s [`Member`].
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod backend;
pub mod by_name;
mod clock;
mod device;
mod edit;
mod eras;
mod error;
mod family;
mod fleet;
mod history;
mod limits;
mod origin_alias;
mod permissions;
mod schema_cache;
mod set;
mod snapshot;
mod watch;

pub use backend::{Backend, BackendError, Datastore, Event, Incident, Notifier, Transition};
pub use clock::{Clock, Moment};
pub use device::{Device, Prototype};
pub use edit::{CustomEdit, Edit, Edits, UnionPart};
pub use error::CommitError;
pub use family::{Family, FamilyError};
pub use fleet::{EVERY_DEVICE, Fleet, Member, StartError, UnknownDevice};
pub use history::{History, HistoryCursor, HistoryError, HistoryLimits, NextCommit};
pub use limits::{SetLimits, TreeSize};
pub use origin_alias::meant_origin;
pub use permissions::Permissions;
pub use schema_cache::{ReadFilter, SchemaCache, Subset};
pub use set::{CommitGuard, ConfirmAction, Confirmation};
pub use snapshot::{ConfigCommit, Snapshot};
pub use watch::{Change, Delivery, Inbox, Watchers};
