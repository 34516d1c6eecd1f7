//! What stands behind the tree: the implementations of [`Backend`].
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

pub mod sonic;
pub mod tables;

use gnmid_device::{Backend, BackendError, Event, Notifier};
