//! Other shapes of the same tree.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

pub mod config_db;
