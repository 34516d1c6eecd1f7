//! What stands behind the tree: the implementations of [`Backend`].
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod dice;
mod filler;
#[cfg(target_os = "linux")]
mod linux;
mod openconfig;
mod outline;
pub mod scenario;
mod sim;
pub mod sonic;
pub mod tables;

use dice::Dice;
pub use filler::Census;
use gnmid_device::{Backend, BackendError, Event, Notifier};
#[cfg(target_os = "linux")]
pub use linux::Linux;
pub use sim::{Simulator, has_bgp_neighbor, has_hostname, interface_path, with_hostname};
