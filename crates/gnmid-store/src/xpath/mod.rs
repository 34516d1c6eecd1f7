//! XPath over the configuration, with libyang's results where the two standards leave room.
//!
//! The accessible tree is what clients configured, plus the defaults and non-presence containers
//! that this implies. Those are worked out as they are reached rather than read from the store,
//! so a result never depends on the order in which constraints are checked.

mod axes;
mod evaluate;
mod functions;
mod object;
mod place;
mod query;
mod references;
mod world;

pub(crate) use place::Place;
pub use query::ConstraintQuery;
pub(crate) use world::World;

/// Why an expression has no result.
pub(crate) type Failure = String;
