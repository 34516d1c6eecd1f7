//! The data tree: typed, persistent, and addressed by schema node id.
//!
//! A [`Tree`] is a snapshot. Cloning one is free, and an edit copies only the way from the root
//! to what it changes, so comparing two snapshots costs what differs between them.
//! Configuration changes in a [`Transaction`], which yields a tree only if that is valid. State
//! is written straight to a tree. Readers look through a [`View`], and a [`Storage`] keeps the
//! configuration on disk.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod annotations;
mod budget;
mod clear;
mod data;
mod error;
mod filter;
mod footprint;
mod fragment;
mod index;
mod lineage;
mod merge;
mod normalize;
mod order;
mod projection;
mod restore;
mod revision;
mod scope;
#[cfg(test)]
mod seeded;
mod share;
mod storage;
mod transaction;
mod tree;
mod unchanged;
mod validate;
mod view;
mod xpath;

pub use annotations::Annotation;
pub use budget::{Budget, Stop};
pub use data::{Branch, Data, Entries};
pub use error::{BrokenConstraint, EditError};
pub use filter::{DataType, Filter};
pub use merge::StateSource;
pub use projection::LeafValue;
pub use scope::Scope;
pub use storage::{Storage, StorageError, StorageErrorKind, Stored};
pub use transaction::Transaction;
pub use tree::Tree;
pub use view::{Item, ListView, View};
pub use xpath::ConstraintQuery;
