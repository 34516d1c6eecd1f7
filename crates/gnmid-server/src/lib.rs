//! The gNMI service over a [`Device`], with gRPC reflection and TLS.
//!
//! The crates below report typed errors; they become gRPC status codes in this crate's `status`
//! module and nowhere else.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod address;
mod capabilities;
mod catalog;
mod clock;
mod device;
mod extensions;
mod get;
mod history;
mod options;
mod reflection;
mod server;
mod service;
mod set;
mod status;
mod subscribe;
mod target;
mod tls;

pub use device::{CommitError, Device};
pub use history::HistoryLimits;
pub use options::{Options, PrefixStyle, ProtoValues};
pub use server::{ServeError, Server};
pub use tls::{Identity, Tls};
