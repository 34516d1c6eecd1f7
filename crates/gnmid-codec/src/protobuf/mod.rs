//! Subtrees as protobuf messages, wire-compatible with those that ygot generates.
//!
//! A [`Mapping`] is the one model of which message and field stands for which YANG node. The
//! encoder, the decoder, the typemap, the descriptors and the `.proto` text all read it.

mod any;
mod augments;
mod build;
mod bundle;
mod decode;
mod descriptor;
mod encode;
mod enums;
mod files;
mod leaves;
mod limits;
mod mapping;
mod names;
mod numbers;
mod options;
mod restrictions;
mod shape;
mod text;

pub use any::any_to_json;
pub use bundle::EncodedFiles;
pub(crate) use decode::decode;
pub use mapping::{LazyMapping, Mapping, MessageNames};
pub use names::family_package;
pub use numbers::{IgnoredNumber, ignored_field_numbers};
pub use options::{Annotations, MappingError, Options};
