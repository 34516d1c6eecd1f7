//! The operator's choices about how requests are answered.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::limits::Limits;

/// How a server behaves where gNMI leaves room.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether a Set with the metadata `gnmid-write: state` may write read-only nodes.
    pub allow_state_writes: bool,
    /// Whether a Set may write `gnmid:/faults`.
    pub allow_faults: bool,
    /// How much clients may ask for.
    pub limits: Limits,
    /// When connections end.
    pub lifecycle: Lifecycle,
    /// A socket to serve on as well, in plaintext.
    pub unix_socket: Option<PathBuf>,
    /// Where to serve Prometheus metrics.
    pub metrics: Option<SocketAddr>,
    /// What encoding PROTO sends.
    pub proto_values: ProtoValues,
    /// What goes in a reply's prefix.
    pub prefix_style: PrefixStyle,
    /// The host in the type URLs of augmented messages.
    pub vendor_domain: Option<String>,
}

/// When connections end.
#[derive(Clone, Copy, Debug)]
pub struct Lifecycle {
    /// A peer is pinged after this much silence, and has as long to answer. Zero turns that off.
    pub keepalive: Duration,
    /// How long a server that is told to stop serves on, with its health NOT_SERVING.
    pub drain_delay: Duration,
    /// How long calls under way then get to finish.
    pub drain_time: Duration,
}

impl Default for Lifecycle {
    fn default() -> Self {
        Self {
            keepalive: Duration::from_secs(30),
            drain_delay: Duration::ZERO,
            drain_time: Duration::from_secs(2),
        }
    }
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
