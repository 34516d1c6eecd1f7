//! JSON, plain and by RFC 7951.

mod annotations;
mod decode;
mod document;
mod encode;

pub use document::{Document, Location, Part};
pub use encode::{JsonStyle, to_json};
