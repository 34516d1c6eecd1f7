//! The flags that make a fleet.

use std::path::PathBuf;

use gnmid::Builder;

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
    /// Write the devices' names and addresses here, as gnmic's --targets-file reads them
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
