//! How much clients may ask for.

mod json;
mod memory;
mod prescan;

use std::fmt;

pub(crate) use json::check_anydata;
pub(crate) use memory::{Count, Memory, Share};
pub use memory::{Lease, ReplySize};
pub(crate) use prescan::{RequestKind, prescan};

/// How much clients may ask for. Past a limit, a call fails with RESOURCE_EXHAUSTED.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes in a request.
    pub message_size: usize,
    /// The bytes in a Get's reply, or in the first round of a subscription to several paths.
    pub reply_size: usize,
    /// About how many bytes all calls under way may take together.
    pub call_memory: usize,
    /// The levels of JSON or protobuf in a request. Protobuf never gets more than 100.
    pub nesting: usize,
    /// The elements in a path or a prefix.
    pub path_length: usize,
    /// The encoded bytes in a path or a prefix, keys included.
    pub path_size: usize,
    /// The schema nodes that a request's `*` and `...` may visit.
    pub wildcard_cost: usize,
    /// The paths in a Get or a subscription list.
    pub paths: usize,
    /// The operations in a Set.
    pub operations: usize,
    /// The steps in checking one Set: visits to nodes, and evaluations of parts of constraints.
    pub set_steps: usize,
    /// About how many bytes Sets may make a device's tree take.
    pub tree_size: usize,
    /// The roles of master arbitration that a device remembers.
    pub roles: usize,
    /// The bytes in the id of a role or of a confirmed commit.
    pub id_size: usize,
    /// The open Subscribe calls of all clients.
    pub subscriptions: usize,
    /// The open calls on one connection.
    pub calls: usize,
    /// The open connections to the port. The Unix socket has as many again.
    pub connections: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            message_size: 64 << 20,
            reply_size: 256 << 20,
            call_memory: 1 << 30,
            nesting: 96,
            path_length: 128,
            path_size: 256 << 10,
            wildcard_cost: 2_000_000,
            paths: 50_000,
            operations: 2_000_000,
            set_steps: 200_000_000,
            tree_size: 4_000 << 20,
            roles: 1_000,
            id_size: 1_024,
            subscriptions: 10_000,
            calls: 2_000,
            connections: 4_000,
        }
    }
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each has the name of its field")]
pub enum Limit {
    MessageSize,
    ReplySize,
    CallMemory,
    Nesting,
    PathLength,
    PathSize,
    WildcardCost,
    Paths,
    Operations,
    SetSteps,
    TreeSize,
    Roles,
    IdSize,
    Subscriptions,
    Calls,
    Connections,
}

/// A limit that a call went past, and its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Exceeded(pub Limit, pub usize);

impl Limit {
    /// Refuses an `amount` that is over `most`.
    pub fn check(self, amount: usize, most: usize) -> Result<(), Exceeded> {
        if amount > most { Err(Exceeded(self, most)) } else { Ok(()) }
    }
}

impl fmt::Display for Exceeded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(limit, most) = *self;
        let (what, flag) = match limit {
            Limit::MessageSize => ("bytes in a request", "message-size"),
            Limit::ReplySize => ("bytes in a reply", "reply-size"),
            Limit::CallMemory => ("bytes of memory for the calls under way", "call-memory"),
            Limit::Nesting => ("levels of nesting", "nesting"),
            Limit::PathLength => ("elements in a path", "path-length"),
            Limit::PathSize => ("bytes in a path", "path-size"),
            Limit::WildcardCost => ("schema nodes visited by wildcards", "wildcard-cost"),
            Limit::Paths => ("paths in a request", "paths"),
            Limit::Operations => ("operations in a Set", "operations"),
            Limit::SetSteps => ("steps in checking a Set", "set-steps"),
            Limit::TreeSize => ("bytes in a device's tree", "tree-size"),
            Limit::Roles => ("roles of master arbitration", "roles"),
            Limit::IdSize => ("bytes in the id of a role or a commit", "id-size"),
            Limit::Subscriptions => ("open subscriptions", "subscriptions"),
            Limit::Calls => ("open calls on a connection", "calls"),
            Limit::Connections => ("open connections", "connections"),
        };
        write!(f, "over the limit of {most} {what} (--max-{flag})")
    }
}

/// What one request's wildcards have cost so far.
pub struct WildcardCost {
    pub(crate) visits: std::cell::Cell<usize>,
    most: usize,
}

impl WildcardCost {
    /// Nothing yet.
    pub fn new(limits: &Limits) -> Self {
        Self { visits: 0.into(), most: limits.wildcard_cost }
    }

    /// Counts a visit to one node.
    pub fn visit(&self) -> Result<(), Exceeded> {
        self.visits.set(self.visits.get() + 1);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<(), Exceeded> {
        Limit::WildcardCost.check(self.visits.get(), self.most)
    }
}
