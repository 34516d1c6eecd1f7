//! The flags that choose what stands behind the tree.

use std::path::PathBuf;

use clap::ValueEnum;
use gnmid::{Backend, Builder};

use crate::flags::INTERFACES;

#[derive(clap::Args)]
pub(crate) struct BackendFlags {
    /// What stands behind the tree
    #[arg(long, default_value = "sim")]
    backend: Kind,
    #[arg(long, value_name = "N", help = format!(
        "How many ports the simulator starts with, unless a file is loaded or configuration is stored [default: {INTERFACES}]"
    ))]
    interfaces: Option<u32>,
    /// Let a Set change the Linux host's interfaces
    #[arg(long)]
    apply: bool,
    /// Where the SONiC switch's Redis is: `redis://HOST[:PORT]`, `unix://PATH` or a socket's path
    #[arg(long, value_name = "URL")]
    redis: Option<String>,
    /// Play the generators and the timeline in this YAML file
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Decides every made-up value, so that a run can be repeated exactly
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Make up valid state for all the models, and configuration if none is given
    #[arg(long)]
    fill: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// A simulated switch
    Sim,
    /// Nothing: a plain, empty datastore
    None,
    /// This Linux host, read-only without --apply
    Linux,
    /// A SONiC switch, through its Redis
    Sonic,
}

impl BackendFlags {
    pub(crate) fn choose(self, builder: Builder, loads_files: bool) -> Builder {
        if self.interfaces.is_some() && loads_files {
            tracing::warn!("--interfaces adds no ports, since a file is loaded");
        }
        let mut builder = builder.apply(self.apply).fill(self.fill).backend(match self.backend {
            Kind::Sim => Backend::Sim,
            Kind::None => Backend::None,
            Kind::Linux => Backend::Linux,
            Kind::Sonic => Backend::Sonic,
        });
        if let Some(url) = self.redis {
            builder = builder.redis(url);
        }
        if let Some(file) = self.scenario {
            builder = builder.scenario(file);
        }
        if let Some(seed) = self.seed {
            builder = builder.seed(seed);
        }
        builder.interfaces(self.interfaces.unwrap_or(INTERFACES))
    }
}
