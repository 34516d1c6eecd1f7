//! Recordings, and serving one in place of a device, with no schema.
//!
//! `load` turns a recording into a `track` for each target, and a `cursor` says where each is. The
//! `source` makes a request's paths a `selection` of a track's leaves, which `render` writes out.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod cursor;
mod load;
mod pattern;
mod reader;
pub mod recording;
mod render;
mod selection;
mod source;
mod track;
mod values;

pub use source::{RecordingSource, fuzz_recording};
