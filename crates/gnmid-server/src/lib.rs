//! The gRPC server: gNMI over a fleet of devices, with TLS, users, limits and faults.
//!
//! A call comes in through `transport`. The layer in `call` has `auth` identify its sender, and
//! gives it a [`CallContext`], as it does for any service that is added as a [`Route`]. `gnmi`
//! finds the [`source::Source`] of each path by its origin, and `faults` wraps that from outside. Errors
//! become gRPC status codes in `status`, and nowhere else.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod auth;
mod call;
mod faults;
mod gnmi;
mod health;
mod limits;
mod metrics;
mod options;
mod private_file;
mod reflection;
mod server;
mod service;
mod status;
mod transport;
mod workers;

pub use auth::{Authenticator, Caller, PathRule, PathRuleError, users_file};
pub use call::{CallContext, Route};
pub use faults::Faults;
pub use gnmi::source;
pub use limits::{Exceeded, Lease, Limit, Limits, ReplySize, WildcardCost};
pub use options::{Lifecycle, Options, PrefixStyle, ProtoValues};
pub use server::{ServeError, Server, ServerBuilder};
pub use status::{CallError, CallResult};
pub use transport::{Identity, ListenError, Sockets, Tls, TlsError, listen};
pub use workers::off_runtime;

/// Scans `message` as each kind of request, for the `request` fuzz target.
#[doc(hidden)]
pub fn fuzz_prescan(message: &[u8]) {
    use limits::RequestKind::{Get, Set, Subscribe};
    for kind in [Get, Set, Subscribe] {
        let _ = limits::prescan(kind, message, &Limits::default());
    }
}
