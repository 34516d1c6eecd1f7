//! Subtrees as protobuf messages, wire-compatible with those that ygot generates.
//!
//! A [`Mapping`] is the one model of which message and field stands for which YANG node. The
//! encoder, the decoder, the descriptors and the typemap all read it.

mod any;
mod build;
mod decode;
mod descriptor;
mod encode;
mod enums;
mod leaves;
mod mapping;
mod names;

pub use any::any_to_json;
pub(crate) use decode::decode;
pub use descriptor::File;
pub(crate) use encode::encode;
pub use mapping::{LazyMapping, Mapping};
