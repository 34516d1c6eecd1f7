//! Reading and editing a device's tree, for the sources whose data is in one.
//!
//! `resolve` matches a read's paths against YANG. `readers` gathers the `feed`s of each device in
//! a `plan`, for a reader of its `present` or of its `past`. `edit` decodes a Set's operations.

mod edit;
mod feed;
mod past;
mod plan;
mod present;
mod readers;
mod resolve;

pub(crate) use edit::edit;
pub(super) use feed::Feeds;
pub use feed::{Encoder, Topic};
pub use readers::DeviceReaders;
pub(crate) use resolve::read_shared;
pub(super) use resolve::{ResolvedPath, ResolvedPaths};
