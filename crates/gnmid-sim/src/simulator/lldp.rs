//! An LLDP neighbour on every Ethernet port that is up.

use std::time::UNIX_EPOCH;

use gnmid_device::Moment;
use gnmid_device::by_name::openconfig::{self, is_enabled, name_of};
use gnmid_device::by_name::{
    DataBuilder, changed_entries, delete_state, entry_path, path_below, read, write_state,
};
use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::Writer;
use super::link::Link;

const LLDP: &str = "openconfig-lldp:lldp";
pub(super) const INTERFACE: &str = "openconfig-lldp:lldp/interfaces/interface";
pub(super) const POLLED: &[&str] = &["state/counters", "neighbors/neighbor/state/age"];

const NEIGHBOR_ID: &str = "1";
const HELLO_SECONDS: u64 = 30;

impl Writer<'_> {
    /// Follows a change of configuration, which has touched the interfaces named in `ports`.
    pub(super) fn apply_lldp(&mut self, old: &Tree, ports: &[String]) -> Result<(), EditError> {
        let changed = changed_entries(old, self.tree, &Path::default(), INTERFACE);
        let mut names: Vec<_> = changed.iter().map(|(path, _)| name_of(path)).collect();
        if is_running(old) != is_running(self.tree) {
            names.extend(
                self.simulator.ethernet_ports(self.tree).iter().map(|(path, _)| name_of(path)),
            );
        }
        ports.iter().chain(&names).try_for_each(|name| self.update_lldp(name))
    }

    /// Writes the LLDP state of the port with this name again.
    pub(super) fn update_lldp(&mut self, name: &str) -> Result<(), EditError> {
        let Self { simulator, tree, now } = self;
        let Some(path) = entry_path(tree.schema(), INTERFACE, name) else { return Ok(()) };
        let port = entry_path(tree.schema(), openconfig::INTERFACE, name);
        let port = port.and_then(|port| simulator.links.get(&port));
        let Some(port) = port.filter(|port| port.is_ethernet) else {
            let has_config = read(tree, &path, "config").is_some();
            return delete_state(tree, &path, if has_config { "neighbors" } else { "" });
        };
        let is_listening = is_enabled(tree, &path);
        let has_neighbor = port.is_up && is_listening && is_running(tree);
        write_state(tree, &path, StateSource::Poll, |entry| {
            entry.container("state").text("name", name).flag("enabled", is_listening);
            if has_neighbor {
                add_neighbor(port, entry);
                add_counters(port, entry, *now);
            }
        })?;
        if has_neighbor { Ok(()) } else { delete_state(tree, &path, "neighbors") }
    }

    pub(super) fn poll_lldp(&mut self) -> Result<(), EditError> {
        let Self { simulator, tree, now } = self;
        for (path, port) in
            simulator.ethernet_ports(tree).into_iter().filter(|(_, port)| port.is_up)
        {
            if let Some(path) = entry_path(tree.schema(), INTERFACE, &name_of(&path))
                && read(tree, &path, "neighbors").is_some()
            {
                write_state(tree, &path, StateSource::Poll, |it| add_counters(port, it, *now))?;
            }
        }
        Ok(())
    }
}

fn is_running(tree: &Tree) -> bool {
    path_below(tree.schema(), &Path::default(), LLDP).is_some_and(|lldp| is_enabled(tree, &lldp))
}

fn neighbor_state<'b, 's>(entry: &'b mut DataBuilder<'s>) -> &'b mut DataBuilder<'s> {
    entry.container("neighbors").entry("neighbor", &[NEIGHBOR_ID]).container("state")
}

fn add_neighbor(port: &Link, entry: &mut DataBuilder<'_>) {
    let updated = port.changed_at.wall.duration_since(UNIX_EPOCH).unwrap_or_default();
    let port_id = format!("Ethernet{}", port.device);
    let state = neighbor_state(entry);
    state.text("id", NEIGHBOR_ID).text("system-name", &format!("peer{}", port.index));
    state.text("system-description", "Simulated neighbour").uint("ttl", 4 * HELLO_SECONDS);
    state.text("chassis-id", &port.peer_address()).text("chassis-id-type", "MAC_ADDRESS");
    state.text("port-id", &port_id).text("port-id-type", "INTERFACE_NAME");
    state.uint("last-update", updated.as_secs());
}

/// Frames are counted from when the port last came up.
fn add_counters(port: &Link, entry: &mut DataBuilder<'_>, now: Moment) {
    let age = now.since(port.changed_at).as_secs();
    let frames = 1 + age / HELLO_SECONDS;
    let counters = entry.container("state/counters");
    counters.uint("frame-in", frames).uint("frame-out", frames);
    counters.uint("frame-error-in", 0).uint("frame-error-out", 0).uint("frame-discard", 0);
    neighbor_state(entry).uint("age", age);
}
