//! BGP sessions, which are established whenever they are enabled and their neighbour answers.

use std::time::SystemTime;

use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::Unit;
use super::outages::Outages;
use crate::openconfig::{name_of, timeticks};
use crate::outline::{
    changed_entries, configured, is_enabled, read_count, read_text, report, retract,
};
use gnmid_device::Transition;

const INSTANCE: &str = "openconfig-network-instance:network-instances/network-instance";
const PROTOCOL: &str = "protocols/protocol";
const NEIGHBOR: &str = "bgp/neighbors/neighbor";

#[derive(Debug)]
pub(super) struct Sessions {
    unit: Unit,
    /// The addresses that do not answer.
    outages: Outages<String>,
}

impl Sessions {
    pub(super) fn new(unit: Unit) -> Self {
        Self { unit, outages: Outages::default() }
    }

    pub(super) fn apply(
        &self,
        old: &Tree,
        new: &Tree,
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<(), EditError> {
        let changed = |path: &Path, names| {
            changed_entries(old, new, path, names)
                .into_iter()
                .filter_map(|(path, kept)| kept.then_some(path))
        };
        for protocol in
            changed(&Path::default(), INSTANCE).flat_map(|instance| changed(&instance, PROTOCOL))
        {
            let is_running = is_enabled(new, &protocol);
            let neighbors = match is_running == is_enabled(old, &protocol) {
                true => changed(&protocol, NEIGHBOR).collect(),
                false => configured(new, &protocol, NEIGHBOR),
            };
            for neighbor in neighbors {
                let is_up = self.is_up(new, &protocol, &neighbor);
                let was_up = old.branch(&neighbor).map(|_| self.is_up(old, &protocol, &neighbor));
                if was_up != Some(is_up)
                    || read_text(state, &neighbor, "state/session-state").is_none()
                {
                    change_session(&neighbor, is_up, state, now)?;
                }
                self.describe_families(&neighbor, is_up, state)?;
            }
        }
        Ok(())
    }

    /// The neighbour with this address goes away or comes back, in every network instance.
    pub(super) fn turn(
        &mut self,
        address: &str,
        turn: Transition,
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<(), EditError> {
        self.outages.note(address.to_owned(), turn);
        for (protocol, neighbor) in neighbors(state).filter(|(_, it)| name_of(it) == address) {
            let is_up = self.is_up(state, &protocol, &neighbor);
            if is_up != (read_text(state, &neighbor, "state/session-state") == Some("ESTABLISHED"))
            {
                change_session(&neighbor, is_up, state, now)?;
                self.describe_families(&neighbor, is_up, state)?;
            }
        }
        Ok(())
    }

    /// Makes every session the first.
    pub(super) fn restart(&self, state: &mut Tree, now: SystemTime) -> Result<(), EditError> {
        neighbors(state).try_for_each(|(protocol, neighbor)| {
            retract(state, &neighbor, "state/established-transitions")?;
            retract(state, &neighbor, "state/last-established")?;
            change_session(&neighbor, self.is_up(state, &protocol, &neighbor), state, now)
        })
    }

    fn is_up(&self, tree: &Tree, protocol: &Path, neighbor: &Path) -> bool {
        is_enabled(tree, protocol)
            && is_enabled(tree, neighbor)
            && !self.outages.has(&name_of(neighbor))
    }

    fn describe_families(
        &self,
        neighbor: &Path,
        is_up: bool,
        state: &mut Tree,
    ) -> Result<(), EditError> {
        for family in configured(state, neighbor, "afi-safis/afi-safi") {
            let is_active = is_up && is_enabled(state, &family);
            let dice = self.unit.dice.with_text(&name_of(neighbor)).with_text(&name_of(&family));
            let table_size = 100 + dice.below(900) as u64;
            let received = if is_active { table_size } else { 0 };
            report(state, &family, StateSource::Poll, |entry| {
                entry.within("state", |state| {
                    state.flag("active", is_active).within("prefixes", |prefixes| {
                        prefixes
                            .count("received", received)
                            .count("installed", received)
                            .count("sent", received / 10);
                    });
                });
            })?;
        }
        Ok(())
    }
}

/// Whether `tree` has one of OpenConfig's BGP neighbours with this address.
pub fn has_bgp_neighbor(tree: &Tree, address: &str) -> bool {
    neighbors(tree).any(|(_, neighbor)| name_of(&neighbor) == address)
}

/// Every configured neighbour, after its protocol.
fn neighbors(tree: &Tree) -> std::vec::IntoIter<(Path, Path)> {
    let mut found = Vec::new();
    for instance in configured(tree, &Path::default(), INSTANCE) {
        for protocol in configured(tree, &instance, PROTOCOL) {
            let own = configured(tree, &protocol, NEIGHBOR);
            found.extend(own.into_iter().map(|neighbor| (protocol.clone(), neighbor)));
        }
    }
    found.into_iter()
}

fn change_session(
    neighbor: &Path,
    is_up: bool,
    state: &mut Tree,
    now: SystemTime,
) -> Result<(), EditError> {
    let earlier = read_count(state, neighbor, "state/established-transitions").unwrap_or(0);
    let sessions = earlier.saturating_add(is_up.into());
    let hold_time = read_count(state, neighbor, "timers/config/hold-time");
    report(state, neighbor, StateSource::Event, |entry| {
        entry.within("state", |state| {
            state.text("session-state", if is_up { "ESTABLISHED" } else { "IDLE" });
            state.count("established-transitions", sessions);
            if sessions > 0 {
                state.count("last-established", timeticks(now));
            }
            // Each session exchanges its routes once, and this side ends it.
            state.within("messages/sent", |sent| {
                sent.count("UPDATE", sessions).count("NOTIFICATION", sessions - u64::from(is_up));
            });
            state.within("messages/received", |received| {
                received.count("UPDATE", sessions).count("NOTIFICATION", 0);
            });
        });
        if let Some(hold_time) = hold_time.filter(|_| is_up) {
            entry.within("timers/state", |timers| {
                timers.count("negotiated-hold-time", hold_time);
            });
        }
    })
}
