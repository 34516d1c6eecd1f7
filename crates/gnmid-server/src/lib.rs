//! The gNMI service over a [`Device`], with gRPC reflection and TLS.
//!
//! The crates below report typed errors; they become gRPC status codes in this crate's `status`
//! module and nowhere else.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod access;
mod address;
mod calls;
mod capabilities;
mod connections;
mod extensions;
mod get;
mod health;
mod lab;
mod limits;
mod lockstep;
mod metrics;
mod needs;
mod options;
mod private_file;
mod reflection;
mod replay;
mod server;
mod service;
mod set;
mod sonic_db;
mod status;
mod subscribe;
mod target;
mod tls;
mod unix_socket;

pub use access::{Guard, users_file};
pub use address::RESERVED_ORIGINS;
use gnmid_device::{CommitError, Device, Family, Fleet, HistoryLimits, Member, StartError};
pub use lab::{Fault, FaultError, Faults};
pub use limits::Limits;
pub use options::{Lifecycle, Options, PrefixStyle, ProtoValues};
pub use replay::{Player, fuzz_replay};
pub use server::{ServeError, Server, Sockets};
pub use tls::{Identity, Tls, TlsError};

/// Surveys `message` as each kind of request, for the `request` fuzz target.
#[doc(hidden)]
pub fn fuzz_survey(message: &[u8]) {
    for method in [calls::Method::Get, calls::Method::Set, calls::Method::Subscribe] {
        let _ = limits::survey(method, message, &Limits::default());
    }
}
