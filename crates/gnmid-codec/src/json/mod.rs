//! JSON, plain and by RFC 7951.

mod decode;
mod encode;
mod part;

pub(crate) use decode::{decode, decode_part, decode_without, locate};
pub use encode::{JsonStyle, to_json};
pub use part::Part;
