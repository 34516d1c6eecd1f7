//! The paths and conventions of OpenConfig's models.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use gnmid_schema::{Path, Value};
use gnmid_store::{Data, Tree};

use super::builder::DataBuilder;
use super::read::read;

/// The list of interfaces.
pub const INTERFACE: &str = "openconfig-interfaces:interfaces/interface";
/// The list of subinterfaces, below an interface.
pub const SUBINTERFACE: &str = "subinterfaces/subinterface";
/// The lists of addresses, below a subinterface.
pub const ADDRESSES: [&str; 2] = ["ipv4/addresses/address", "ipv6/addresses/address"];
/// The container for the system.
pub const SYSTEM: &str = "openconfig-system:system";

/// The first key of the entry at `entry`, as text.
pub fn name_of(entry: &Path) -> String {
    entry.key().and_then(|key| key.values().first()).map(ToString::to_string).unwrap_or_default()
}

/// Whether the `config/enabled` below `path` is anything but false.
pub fn is_enabled(tree: &Tree, path: &Path) -> bool {
    read(tree, path, "config/enabled") != Some(&Data::Value(Value::Bool(false)))
}

/// Nanoseconds since the Unix epoch, as `timeticks64` counts.
pub fn timeticks(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

/// Sets the clock's leaves in `/system/state`.
pub fn set_clock(state: &mut DataBuilder<'_>, now: SystemTime, uptime: Option<Duration>) {
    let now = humantime::format_rfc3339_seconds(now.max(UNIX_EPOCH));
    state.text("current-datetime", &now.to_string());
    if let Some(uptime) = uptime {
        state.uint("up-time", uptime.as_nanos() as u64);
    }
}
