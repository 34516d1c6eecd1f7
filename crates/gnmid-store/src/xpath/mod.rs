//! XPath over the configuration, with libyang's results where the two standards leave room.
//!
//! The accessible tree is what clients configured, plus the defaults and non-presence containers
//! that this implies. Those are worked out as they are reached rather than read from the store,
//! so a result never depends on the order in which constraints are checked.

mod accessible_tree;
mod axes;
mod conditions;
mod evaluate;
mod functions;
mod instance;
mod object;
mod query;
mod references;

pub(crate) use accessible_tree::AccessibleTree;
pub(crate) use instance::Instance;
pub use query::ConstraintQuery;

/// The error says why an expression has no result.
pub(crate) type Result<T> = std::result::Result<T, String>;
