//! The tree's outside forms: JSON, RFC 7951 JSON, CLI text, gNMI scalars and protobuf messages.
//!
//! Encoders write bytes straight from a [`View`](gnmid_store::View). [`Renderer`] puts their
//! output into gNMI notifications, and [`Decoder`] reads whatever a client or a file brings.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

pub mod cli;
pub mod data_file;
mod decoder;
mod error;
mod json;
mod leaf_runs;
mod notification;
mod paths;
pub mod protobuf;
mod render;
mod scalar;
pub mod typemap;
mod wire;
mod yaml;

pub use decoder::Decoder;
pub use error::{DecodeError, Problem};
pub use json::{Document, JsonStyle, Location, Part, to_json};
pub use leaf_runs::{EncodedUpdate, LeafRuns};
pub use notification::{NotificationBuilder, Spelling};
pub use paths::{from_gnmi_path, join_paths, to_gnmi_path};
pub use render::{Duplicates, Form, Renderer};
pub use scalar::decimal_text;
