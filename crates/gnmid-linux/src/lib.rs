//! The [`Linux`] backend, which serves the host's own interfaces and system in whichever of
//! OpenConfig's models are loaded. On other systems the crate is empty.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

#![cfg(target_os = "linux")]

mod address;
mod backend;
mod config_diff;
mod desired;
mod interfaces;
mod kernel;
mod link;
mod link_change;
mod monitor;
mod netlink;
mod observed;
mod system;
#[cfg(test)]
mod tests;

pub use backend::Linux;
