//! The flags that bound what clients may ask for.

use clap::builder::RangedU64ValueParser;
use gnmid::Limits;

const MIB: usize = 1 << 20;
const KIB: usize = 1 << 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitFlags {
    /// The size of a request
    #[arg(long, value_name = "MIB", value_parser = positive(), default_value_t = Limits::default().message_size / MIB)]
    max_message_size: usize,
    /// The size of a Get's reply, or of the first round of a subscription to several paths
    #[arg(long, value_name = "MIB", value_parser = positive(), default_value_t = Limits::default().reply_size / MIB)]
    max_reply_size: usize,
    /// About how much memory all calls under way may take together
    #[arg(long, value_name = "MIB", value_parser = positive(), default_value_t = Limits::default().call_memory / MIB)]
    max_call_memory: usize,
    /// The levels of JSON or protobuf in a request; protobuf never gets more than 100
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().nesting)]
    max_nesting: usize,
    /// The elements in a path
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().path_length)]
    max_path_length: usize,
    /// The size of a path, keys included
    #[arg(long, value_name = "KIB", value_parser = positive(), default_value_t = Limits::default().path_size / KIB)]
    max_path_size: usize,
    /// The schema nodes that a request's `*` and `...` may visit
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().wildcard_cost)]
    max_wildcard_cost: usize,
    /// The paths in a Get or a subscription list
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().paths)]
    max_paths: usize,
    /// The operations in a Set
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().operations)]
    max_operations: usize,
    /// The steps in checking one Set against the models' constraints
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().set_steps)]
    max_set_steps: usize,
    /// About how much memory Sets may make a device's tree take
    #[arg(long, value_name = "MIB", value_parser = positive(), default_value_t = Limits::default().tree_size / MIB)]
    max_tree_size: usize,
    /// The roles of master arbitration that a device remembers
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().roles)]
    max_roles: usize,
    /// The size of the id of a role or of a confirmed commit
    #[arg(long, value_name = "BYTES", value_parser = positive(), default_value_t = Limits::default().id_size)]
    max_id_size: usize,
    /// The open Subscribe calls of all clients
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().subscriptions)]
    max_subscriptions: usize,
    /// The open calls on one connection
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().calls)]
    max_calls: usize,
    /// The open connections to the port, and as many to the Unix socket
    #[arg(long, value_name = "N", value_parser = positive(), default_value_t = Limits::default().connections)]
    max_connections: usize,
}

/// Zero is refused, since some would take it to mean no limit.
fn positive() -> RangedU64ValueParser<usize> {
    (1..).into()
}

impl LimitFlags {
    pub(crate) fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.message_size = self.max_message_size.saturating_mul(MIB);
        limits.reply_size = self.max_reply_size.saturating_mul(MIB);
        limits.call_memory = self.max_call_memory.saturating_mul(MIB);
        limits.nesting = self.max_nesting;
        limits.path_length = self.max_path_length;
        limits.path_size = self.max_path_size.saturating_mul(KIB);
        limits.wildcard_cost = self.max_wildcard_cost;
        limits.paths = self.max_paths;
        limits.operations = self.max_operations;
        limits.set_steps = self.max_set_steps;
        limits.tree_size = self.max_tree_size.saturating_mul(MIB);
        limits.roles = self.max_roles;
        limits.id_size = self.max_id_size;
        limits.subscriptions = self.max_subscriptions;
        limits.calls = self.max_calls;
        limits.connections = self.max_connections;
        limits
    }
}

/// The usual soft limit of 1,024 files is below the limit on connections.
pub(crate) fn allow_many_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::debug!("cannot raise the limit on open files: {error}");
    }
}
