//! The flags that choose what stands behind the target: a backend, a fleet of them or a recording.

use std::path::PathBuf;

use clap::ValueEnum;
use gnmid::{Backend, Builder, Replay};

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

#[derive(clap::Args)]
#[command(next_help_heading = "Fleet")]
pub(crate) struct FleetFlags {
    /// Serve this many devices, device1 and up, which a request's prefix.target chooses among
    #[arg(long, value_name = "N")]
    devices: Option<u32>,
    /// Give each device a port: consecutive ones from that of --listen, or free ones if that is 0
    #[arg(long)]
    port_per_device: bool,
    /// Serve only slice I, from 0, of the fleet cut into N
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(u32, u32)>,
    /// Write the devices' names and addresses here: for gnmic, or for Telegraf if named like telegraf.conf
    #[arg(long, value_name = "FILE")]
    targets_file: Option<PathBuf>,
}

impl FleetFlags {
    pub(crate) fn choose(self, mut builder: Builder) -> Builder {
        if let Some(devices) = self.devices {
            builder = builder.devices(devices);
        }
        if let Some((index, count)) = self.shard {
            builder = builder.shard(index, count);
        }
        if let Some(file) = self.targets_file {
            builder = builder.targets_file(file);
        }
        builder.port_per_device(self.port_per_device)
    }
}

fn parse_shard(text: &str) -> Result<(u32, u32), &'static str> {
    let numbers = |(one, of): (&str, &str)| one.parse().ok().zip(of.parse().ok());
    let shard = text.split_once('/').and_then(numbers);
    shard.ok_or("expected I/N, with I from 0 and below N, such as 0/4")
}

#[derive(clap::Args)]
#[command(next_help_heading = "Replay")]
pub(crate) struct ReplayFlags {
    /// Serve a recording rather than a device: a file from `gnmid record`, or gnmic's JSON output
    #[arg(long, value_name = "FILE")]
    replay: Option<PathBuf>,
    /// Play it this many times as fast [default: 1]
    #[arg(long, value_name = "X", requires = "replay")]
    speed: Option<f64>,
    /// Start again at its end
    #[arg(long = "loop", requires = "replay")]
    loops: bool,
}

impl ReplayFlags {
    pub(crate) fn choose(self, builder: Builder) -> Builder {
        let Some(file) = self.replay else { return builder };
        let mut replay = Replay::new(file).looping(self.loops);
        if let Some(speed) = self.speed {
            replay = replay.speed(speed);
        }
        builder.replay(replay)
    }
}
