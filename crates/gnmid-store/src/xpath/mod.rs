//! XPath 1.0 over the configuration.
//!
//! The accessible tree is what clients configured, plus the defaults and non-presence containers
//! that this implies. Those are worked out as they are reached rather than read from the store,
//! so a result never depends on the order in which constraints are checked.
//!
//! Two things keep a constraint on each of many entries from costing their square: `search` looks
//! entries up by the equalities in predicates, and `cache` keeps the results that entries share.

mod accessible_tree;
mod axes;
mod cache;
mod compare;
mod conditions;
mod evaluate;
mod functions;
mod instance;
mod node_set;
mod number;
mod object;
mod paths;
mod query;
mod references;
mod search;

pub(crate) use accessible_tree::AccessibleTree;
pub(crate) use instance::Instance;
pub use query::ConstraintQuery;

/// The error says why an expression has no result.
pub(crate) type Result<T> = std::result::Result<T, String>;
