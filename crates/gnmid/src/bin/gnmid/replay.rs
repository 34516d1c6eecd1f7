//! The flags that serve a recording.

use std::path::PathBuf;

use gnmid::{Builder, Replay};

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
