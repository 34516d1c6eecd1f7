//! The operator's choices about how requests are answered.

use crate::HistoryLimits;

/// How a server behaves where gNMI leaves room.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether a Set with the metadata `gnmid-write: state` may write read-only nodes.
    pub allow_state_writes: bool,
    /// What encoding PROTO sends.
    pub proto_values: ProtoValues,
    /// What goes in a reply's prefix.
    pub prefix_style: PrefixStyle,
    /// How much the history extension can ask for.
    pub history: HistoryLimits,
    /// The host in the type URLs of augmented messages.
    pub vendor_domain: Option<String>,
}

/// What encoding PROTO sends for containers and list entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProtoValues {
    /// Messages in a Get, and in a subscription that sets `allow_aggregation`; else scalars.
    #[default]
    Auto,
    /// Always a message, in `proto_bytes`.
    Message,
    /// Always a scalar for each leaf.
    Scalar,
}

/// What goes in a reply's prefix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PrefixStyle {
    /// The request's own prefix.
    #[default]
    Request,
    /// The longest path that all the updates for a requested path share.
    Deepest,
}
