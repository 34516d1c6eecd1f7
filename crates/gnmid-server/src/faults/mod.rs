//! Faults on demand, and the origin `gnmid`, which holds them and tells who is subscribed to what.
//!
//! The `registry` has the rules and the open subscriptions. The `origin`'s tree is made from it on
//! first use, and `report` brings that up to date in batches. Faults are applied to a call on its
//! `arrival`, and to a subscription's responses by its `stream`.

mod arrival;
mod handle;
mod matched;
mod origin;
mod registry;
mod report;
mod rule;
mod rules;
mod stream;
mod subscription;

pub use handle::Faults;
pub(crate) use origin::{is_own, is_own_set};
pub(crate) use registry::Injector;
pub(crate) use rule::CallInfo;
pub(crate) use stream::{FaultedStream, Registration};
