//! Devices that make their data up.
//!
//! The [`Simulator`] is a switch for OpenConfig's models. A [`Scenario`] adds to it, or to a plain
//! datastore: generators that move leaves, a timeline of steps, and a filler that makes up
//! valid data for any models.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod config_to_state;
mod filler;
mod hash;
mod scenario;
mod signal;
mod simulator;

pub use filler::FillCoverage;
pub use scenario::{FaultInjector, Scenario, ScenarioError};
pub use simulator::{Simulator, has_hostname, with_hostname};
