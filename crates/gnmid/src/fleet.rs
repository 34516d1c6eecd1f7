//! The choice of how many devices to serve, and on which ports.

use std::fmt::Write;
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use gnmid_device::Fleet;
use gnmid_server::{Limits, listen};
use tokio::net::TcpListener;

use crate::error::{Error, Result};
use crate::telegraf::{self, Access};

const MOST_DEVICES: u32 = 1_000_000;
const HOST_NAME_FILE: &str = "/proc/sys/kernel/hostname";

#[derive(Clone, Debug, Default)]
pub(crate) struct FleetChoices {
    pub(crate) devices: Option<u32>,
    /// Which, from 0, and of how many.
    pub(crate) shard: Option<(u32, u32)>,
    pub(crate) port_per_device: bool,
    pub(crate) targets_file: Option<PathBuf>,
}

impl FleetChoices {
    /// The numbers of the devices to serve, or `None` for one without a name.
    pub(crate) fn numbers(&self) -> Result<Option<RangeInclusive<u32>>> {
        let Some(devices) = self.devices else { return Ok(None) };
        if !(1..=MOST_DEVICES).contains(&devices) {
            return refuse(format!("--devices is from 1 to {MOST_DEVICES}, not {devices}"));
        }
        let (shard, shards) = self.shard.unwrap_or((0, 1));
        if shard >= shards {
            return refuse(format!("--shard {shard}/{shards}: I counts from 0, and is below N"));
        }
        if shards > devices {
            return refuse(format!("--shard {shard}/{shards}: there are only {devices} devices"));
        }
        let before = |shard| (u64::from(devices) * u64::from(shard) / u64::from(shards)) as u32;
        Ok(Some(before(shard) + 1..=before(shard + 1)))
    }

    /// Whether the whole fleet, in all its shards, has more than one device.
    pub(crate) fn has_several(&self) -> bool {
        self.devices.is_some_and(|devices| devices > 1)
    }

    /// Binds one port, or one for each device, and tells where each device is.
    pub(crate) fn bind(
        &self,
        first: SocketAddr,
        devices: usize,
    ) -> Result<(Vec<TcpListener>, Vec<SocketAddr>)> {
        let ports = if self.port_per_device { devices } else { 1 };
        if usize::from(first.port()) + ports > 1 << 16 {
            let from = first.port();
            return refuse(format!("--port-per-device: there are not {ports} ports from {from}"));
        }
        let (mut listeners, mut addresses) = (Vec::new(), Vec::new());
        for port in (first.port()..=u16::MAX).take(ports) {
            let mut address = first;
            address.set_port(if first.port() == 0 { 0 } else { port });
            let failure = |cause| Error::Listen { address, cause };
            let listener = listen(address).map_err(failure)?;
            addresses.push(listener.local_addr().map_err(failure)?);
            listeners.push(listener);
        }
        Ok((listeners, addresses.into_iter().cycle().take(devices).collect()))
    }

    /// Writes the targets file, if one is asked for.
    pub(crate) fn announce(
        &self,
        fleet: &Fleet,
        addresses: &[SocketAddr],
        access: &Access,
    ) -> Result<()> {
        let Some(file) = &self.targets_file else { return Ok(()) };
        let host = std::fs::read_to_string(HOST_NAME_FILE);
        let host = host.as_deref().map_or("localhost", str::trim);
        let devices = std::iter::zip(fleet.members(), addresses).map(|(member, address)| {
            // No client can dial "every address", and others know a container by its host name.
            let address = if address.ip().is_unspecified() {
                format!("{host}:{}", address.port())
            } else {
                address.to_string()
            };
            (member.name(), address)
        });
        let text = if telegraf::is_configuration(file) {
            telegraf::configuration(devices, access)
        } else {
            gnmic_targets(devices)
        };
        replace(file, &text).map_err(|cause| Error::in_file(file, None, cause))
    }
}

fn gnmic_targets<'a>(devices: impl Iterator<Item = (&'a str, String)>) -> String {
    let mut text = String::new();
    for (name, address) in devices {
        let _ = writeln!(text, "{name}:\n  address: {address:?}");
    }
    text
}

/// Says early what a collector with a connection and a stream for each device would run into.
pub(crate) fn warn_of_limits(fleet: &Fleet, limits: &Limits) {
    let devices = fleet.members().len();
    let needed = [("connections", limits.connections), ("subscriptions", limits.subscriptions)];
    for (what, most) in needed.into_iter().filter(|&(_, most)| most < devices) {
        tracing::warn!(
            "{most} {what} are not one for each of {devices} devices: raise --max-{what}"
        );
    }
}

/// A collector that is watching the file never sees half of it.
fn replace(file: &Path, text: &str) -> std::io::Result<()> {
    // Renaming would put a plain file in the place of a link, a pipe or a device.
    if file.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(file, text);
    }
    let mut draft = file.as_os_str().to_owned();
    draft.push(format!(".{}.tmp", std::process::id()));
    let renamed = std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, file));
    // A file that is mounted by itself, or is in a read-only folder, can only be overwritten.
    renamed.or_else(|_| {
        let _ = std::fs::remove_file(&draft);
        std::fs::write(file, text)
    })
}

fn refuse<T>(cause: String) -> Result<T> {
    Err(Error::Fleet(cause))
}
