//! An LLDP neighbour on every Ethernet port that is up.

use std::time::{SystemTime, UNIX_EPOCH};

use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::interfaces::Interfaces;
use super::link::Link;
use crate::openconfig::{self, name_of};
use crate::outline::{
    Outline, below, changed_entries, entry_path, is_enabled, read, report, retract,
};

const LLDP: &str = "openconfig-lldp:lldp";
pub(super) const INTERFACE: &str = "openconfig-lldp:lldp/interfaces/interface";
pub(super) const POLLED: &[&str] = &["state/counters", "neighbors/neighbor/state/age"];

const NEIGHBOR_ID: &str = "1";
const HELLO_SECONDS: u64 = 30;

/// Follows a change of configuration that `touched` these interfaces, or LLDP's own settings.
pub(super) fn apply(
    old: &Tree,
    new: &Tree,
    touched: &[Path],
    ports: &Interfaces,
    state: &mut Tree,
    now: SystemTime,
) -> Result<(), EditError> {
    let schema = new.schema();
    let Some(lldp) = below(schema, &Path::default(), LLDP) else { return Ok(()) };
    let mut names: Vec<_> = touched.iter().map(name_of).collect();
    names.extend(
        changed_entries(old, new, &Path::default(), INTERFACE)
            .iter()
            .map(|(path, _)| name_of(path)),
    );
    if is_enabled(old, &lldp) != is_enabled(new, &lldp) {
        names.extend(ports.ethernet_ports().map(|(path, _)| name_of(path)));
    }
    for name in names {
        let Some(path) = entry_path(schema, INTERFACE, &name) else { continue };
        let port =
            entry_path(schema, openconfig::INTERFACE, &name).and_then(|port| ports.link(&port));
        let Some(port) = port.filter(|port| port.is_ethernet) else {
            let is_mirrored = read(new, &path, "config").is_some();
            retract(state, &path, if is_mirrored { "neighbors" } else { "" })?;
            continue;
        };
        let is_listening = is_enabled(new, &path);
        report(state, &path, StateSource::Poll, |entry| {
            entry.within("state", |state| {
                state.text("name", &name).flag("enabled", is_listening);
            });
        })?;
        if port.is_up && is_listening && is_enabled(new, &lldp) {
            report(state, &path, StateSource::Poll, |entry| {
                with_neighbor(entry, |state| describe_neighbor(port, state));
                count(port, entry, now);
            })?;
        } else {
            retract(state, &path, "neighbors")?;
        }
    }
    Ok(())
}

pub(super) fn poll(ports: &Interfaces, tree: &mut Tree, now: SystemTime) -> Result<(), EditError> {
    for (path, port) in ports.ethernet_ports().filter(|(_, port)| port.is_up) {
        if let Some(path) = entry_path(tree.schema(), INTERFACE, &name_of(path))
            && read(tree, &path, "neighbors").is_some()
        {
            report(tree, &path, StateSource::Poll, |entry| count(port, entry, now))?;
        }
    }
    Ok(())
}

fn with_neighbor(entry: &mut Outline<'_>, fill_state: impl FnOnce(&mut Outline<'_>)) {
    entry.within("neighbors", |neighbors| {
        neighbors.entry("neighbor", &[NEIGHBOR_ID], |neighbor| {
            neighbor.within("state", fill_state);
        });
    });
}

fn describe_neighbor(port: &Link, state: &mut Outline<'_>) {
    state.text("id", NEIGHBOR_ID).text("system-name", &format!("peer{}", port.index));
    state.text("system-description", "Simulated neighbour").count("ttl", 4 * HELLO_SECONDS);
    state.text("chassis-id", &port.peer_address()).text("chassis-id-type", "MAC_ADDRESS");
    state
        .text("port-id", &format!("Ethernet{}", port.unit.number))
        .text("port-id-type", "INTERFACE_NAME");
    state.count(
        "last-update",
        port.changed_at.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
    );
}

/// Frames are counted from when the port last came up.
fn count(port: &Link, entry: &mut Outline<'_>, now: SystemTime) {
    let age = now.duration_since(port.changed_at).unwrap_or_default().as_secs();
    entry.within("state/counters", |counters| {
        let frames = 1 + age / HELLO_SECONDS;
        counters.count("frame-in", frames).count("frame-out", frames);
        counters.count("frame-error-in", 0).count("frame-error-out", 0).count("frame-discard", 0);
    });
    with_neighbor(entry, |state| {
        state.count("age", age);
    });
}
