//! BGP sessions, which are established whenever they are enabled and their neighbour answers.

use gnmid_device::Transition;
use gnmid_device::by_name::openconfig::{is_enabled, name_of, timeticks};
use gnmid_device::by_name::{
    changed_entries, configured_entries, delete_state, entry_below, is_configured, read_text,
    read_uint, write_state,
};
use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::Writer;

type Result<T> = std::result::Result<T, EditError>;

const INSTANCE: &str = "openconfig-network-instance:network-instances/network-instance";
const PROTOCOL: &str = "protocols/protocol";
const NEIGHBOR: &str = "bgp/neighbors/neighbor";
const FAMILY: &str = "afi-safis/afi-safi";

impl Writer<'_> {
    pub(super) fn apply_bgp(&mut self, old: &Tree) -> Result<()> {
        let new = &self.tree.clone();
        let changed = |path: &Path, names| {
            let entries = changed_entries(old, new, path, names).into_iter();
            entries.filter_map(|(path, is_kept)| is_kept.then_some(path))
        };
        let instances = changed(&Path::default(), INSTANCE);
        for protocol in instances.flat_map(|instance| changed(&instance, PROTOCOL)) {
            let neighbors = if is_enabled(new, &protocol) == is_enabled(old, &protocol) {
                changed(&protocol, NEIGHBOR).collect()
            } else {
                configured_entries(new, &protocol, NEIGHBOR)
            };
            for neighbor in neighbors {
                let is_up = self.is_up(new, &protocol, &neighbor);
                let was_up = old.branch(&neighbor).map(|_| self.is_up(old, &protocol, &neighbor));
                if was_up != Some(is_up) || session_state(self.tree, &neighbor).is_none() {
                    self.change_session(&neighbor, is_up)?;
                    self.write_families(&neighbor, is_up)?;
                } else {
                    for family in changed(&neighbor, FAMILY) {
                        self.write_family(&neighbor, &family, is_up)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The neighbour with this address goes away or comes back, in every network instance.
    pub(super) fn set_reachable(&mut self, address: &str, change: Transition) -> Result<()> {
        self.simulator.neighbor_outages.record(address.to_owned(), change);
        for (protocol, neighbor) in neighbors_at(self.tree, address) {
            let is_up = self.is_up(self.tree, &protocol, &neighbor);
            let was_up = session_state(self.tree, &neighbor) == Some("ESTABLISHED");
            if is_up != was_up {
                self.change_session(&neighbor, is_up)?;
                self.write_families(&neighbor, is_up)?;
            }
        }
        Ok(())
    }

    /// Starts every session again, with no memory of earlier ones.
    pub(super) fn restart_bgp(&mut self) -> Result<()> {
        for (protocol, neighbor) in neighbors(self.tree) {
            delete_state(self.tree, &neighbor, "state/established-transitions")?;
            delete_state(self.tree, &neighbor, "state/last-established")?;
            self.change_session(&neighbor, self.is_up(self.tree, &protocol, &neighbor))?;
        }
        Ok(())
    }

    fn is_up(&self, tree: &Tree, protocol: &Path, neighbor: &Path) -> bool {
        is_enabled(tree, protocol)
            && is_enabled(tree, neighbor)
            && !self.simulator.neighbor_outages.contains(&name_of(neighbor))
    }

    fn change_session(&mut self, neighbor: &Path, is_up: bool) -> Result<()> {
        let earlier = read_uint(self.tree, neighbor, "state/established-transitions").unwrap_or(0);
        let sessions = earlier.saturating_add(is_up.into());
        let hold_time = read_uint(self.tree, neighbor, "timers/config/hold-time");
        write_state(self.tree, neighbor, StateSource::Event, |entry| {
            let state = entry.container("state");
            state.text("session-state", if is_up { "ESTABLISHED" } else { "IDLE" });
            state.uint("established-transitions", sessions);
            if sessions > 0 {
                state.uint("last-established", timeticks(self.now.wall));
            }
            // Each session exchanges its routes once, and this side ends it.
            let ended = sessions - u64::from(is_up);
            state.container("messages/sent").uint("UPDATE", sessions).uint("NOTIFICATION", ended);
            state.container("messages/received").uint("UPDATE", sessions).uint("NOTIFICATION", 0);
            if is_up && let Some(hold_time) = hold_time {
                entry.container("timers/state").uint("negotiated-hold-time", hold_time);
            }
        })
    }

    fn write_families(&mut self, neighbor: &Path, is_up: bool) -> Result<()> {
        for family in configured_entries(self.tree, neighbor, FAMILY) {
            self.write_family(neighbor, &family, is_up)?;
        }
        Ok(())
    }

    fn write_family(&mut self, neighbor: &Path, family: &Path, is_up: bool) -> Result<()> {
        let is_active = is_up && is_enabled(self.tree, family);
        let fleet = self.simulator.seed.fleet;
        let hash = fleet.with_text(&name_of(neighbor)).with_text(&name_of(family));
        let received = if is_active { 100 + hash.below(900) as u64 } else { 0 };
        write_state(self.tree, family, StateSource::Poll, |entry| {
            entry.container("state").flag("active", is_active);
            let prefixes = entry.container("state/prefixes");
            prefixes.uint("received", received).uint("installed", received);
            prefixes.uint("sent", received / 10);
        })
    }
}

/// Whether `tree` has one of OpenConfig's BGP neighbours with this address.
pub(crate) fn has_bgp_neighbor(tree: &Tree, address: &str) -> bool {
    !neighbors_at(tree, address).is_empty()
}

/// The paths of the protocol and the neighbour, for every configured neighbour.
fn neighbors(tree: &Tree) -> Vec<(Path, Path)> {
    let mut found = Vec::new();
    for protocol in protocols(tree) {
        for neighbor in configured_entries(tree, &protocol, NEIGHBOR) {
            found.push((protocol.clone(), neighbor));
        }
    }
    found
}

/// The same, for the neighbours with this address.
fn neighbors_at(tree: &Tree, address: &str) -> Vec<(Path, Path)> {
    let found = protocols(tree).filter_map(|protocol| {
        let neighbor = entry_below(tree.schema(), &protocol, NEIGHBOR, address)?;
        (is_configured(tree, &neighbor) && name_of(&neighbor) == address)
            .then_some((protocol, neighbor))
    });
    found.collect()
}

fn protocols(tree: &Tree) -> impl Iterator<Item = Path> {
    let instances = configured_entries(tree, &Path::default(), INSTANCE).into_iter();
    instances.flat_map(|instance| configured_entries(tree, &instance, PROTOCOL))
}

fn session_state<'t>(tree: &'t Tree, neighbor: &Path) -> Option<&'t str> {
    read_text(tree, neighbor, "state/session-state")
}
