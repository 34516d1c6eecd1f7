//! All of gnmid that is about SONiC.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod origin;

pub use origin::{OpenTables, SonicDb};
