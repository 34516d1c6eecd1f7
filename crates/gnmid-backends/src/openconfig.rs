//! What the backends that serve OpenConfig's models have in common.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use gnmid_schema::Path;

use crate::outline::Outline;

pub(crate) const INTERFACE: &str = "openconfig-interfaces:interfaces/interface";
pub(crate) const SUBINTERFACE: &str = "subinterfaces/subinterface";
pub(crate) const ADDRESSES: [&str; 2] = ["ipv4/addresses/address", "ipv6/addresses/address"];
pub(crate) const SYSTEM: &str = "openconfig-system:system";

/// The first key of the entry at `entry`, as text.
pub(crate) fn name_of(entry: &Path) -> String {
    entry.key().and_then(|key| key.values().first()).map(ToString::to_string).unwrap_or_default()
}

/// Nanoseconds since the Unix epoch, as OpenConfig's `timeticks64` counts.
pub(crate) fn timeticks(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

/// Fills in the leaves of `system` that tell the time.
pub(crate) fn tell_time(system: &mut Outline<'_>, now: SystemTime, uptime: Option<Duration>) {
    system.within("state", |state| {
        let now = humantime::format_rfc3339_seconds(now.max(UNIX_EPOCH));
        state.text("current-datetime", &now.to_string());
        if let Some(uptime) = uptime {
            state.count("up-time", uptime.as_nanos() as u64);
        }
    });
}
