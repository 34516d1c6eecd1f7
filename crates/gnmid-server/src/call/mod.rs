//! What every call of any service passes through, below gRPC.
//!
//! The `layer` admits it within the limits, authenticates and authorizes its sender, gives it a
//! [`CallContext`], and counts and audits it when it ends. It ends a call whose user a reload has
//! removed or changed. It also does all of gzip, so a service sees only plain messages.

mod context;
mod deadline;
mod deflate;
mod encoding;
mod inflate;
mod layer;
mod request;
mod response;
mod revocation;
mod route;

pub use context::CallContext;
pub(crate) use context::Shared;
pub(crate) use layer::CallLayer;
pub(crate) use route::OTHER;
pub use route::Route;
