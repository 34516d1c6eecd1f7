//! All of gnmid that is about SONiC.
//!
//! [`config_db`] maps its rows to the tree. [`SonicDb`] serves its databases by its own paths, and
//! the feature `redis` adds the backend for a switch.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

#[cfg(feature = "redis")]
mod backend;
pub mod config_db;
mod origin;
pub mod tables;

#[cfg(feature = "redis")]
pub use backend::{Redis, RedisError, Sonic};
pub use origin::{OpenTables, SonicDb};
