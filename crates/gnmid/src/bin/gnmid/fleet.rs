//! The flags that make a fleet.

use std::path::PathBuf;

use gnmid::Builder;

#[derive(clap::Args)]
#[command(next_help_heading = "Fleet")]
pub(crate) struct FleetFlags {
    /// Serve this many devices, device1 and up, which a request's prefix.target chooses among
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    devices: Option<u32>,
    /// Give each device a port: consecutive ones from that of --listen, or free ones if that is 0
    #[arg(long, requires = "devices")]
    port_per_device: bool,
    /// Serve only slice I, from 0, of the fleet cut into N
    #[arg(long, value_name = "I/N", requires = "devices", value_parser = parse_shard)]
    shard: Option<(u32, u32)>,
    /// Write the devices' names and addresses here, as gnmic's --targets-file reads them
    #[arg(long, value_name = "FILE", requires = "devices")]
    targets_file: Option<PathBuf>,
}

impl FleetFlags {
    pub(crate) fn choose(self, builder: Builder) -> Builder {
        let builder = self.devices.into_iter().fold(builder, Builder::devices);
        let builder = self.shard.into_iter().fold(builder, |all, (one, of)| all.shard(one, of));
        let builder = self.targets_file.into_iter().fold(builder, Builder::targets_file);
        builder.port_per_device(self.port_per_device)
    }
}

fn parse_shard(text: &str) -> Result<(u32, u32), &'static str> {
    let numbers = |(one, of): (&str, &str)| one.parse().ok().zip(of.parse().ok());
    let shard = text.split_once('/').and_then(numbers).filter(|(one, of)| one < of);
    shard.ok_or("expected I/N, with I from 0 and below N, such as 0/4")
}
