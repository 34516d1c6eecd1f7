//! The flags that serve a recording.

use std::path::PathBuf;

use gnmid::{Builder, Replay};

/// The flags of `serve` that are about a device or its models, neither of which a replay has.
const NEEDS_A_DEVICE: &[&str] = &[
    "backend",
    "interfaces",
    "apply",
    "redis",
    "scenario",
    "seed",
    "fill",
    "load",
    "translator",
    "data_dir",
    "allow_state_writes",
    "proto_values",
    "vendor_domain",
    "prefix_style",
    "history_time",
    "history_memory",
    "FleetFlags",
    "ModelFlags",
];

#[derive(clap::Args)]
#[command(next_help_heading = "Replay")]
pub(crate) struct ReplayFlags {
    /// Serve a recording rather than a device: a file from `gnmid record`, or gnmic's JSON output
    #[arg(long, value_name = "FILE", conflicts_with_all = NEEDS_A_DEVICE)]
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
        let replay = self.speed.into_iter().fold(Replay::new(file), Replay::speed);
        builder.replay(replay.looping(self.loops))
    }
}
