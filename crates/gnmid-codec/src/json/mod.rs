//! JSON, plain and by RFC 7951.

mod decode;
mod document;
mod encode;

pub use document::{Document, Location, Part};
pub use encode::{JsonStyle, to_json};
