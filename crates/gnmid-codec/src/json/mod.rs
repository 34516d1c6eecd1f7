//! JSON, plain and by RFC 7951.

mod decode;
mod encode;

pub(crate) use decode::{decode, locate};
pub use encode::{JsonStyle, to_json};
