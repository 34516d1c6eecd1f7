//! BGP sessions, which are established whenever they are enabled.

use std::time::SystemTime;

use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::trait_of;
use crate::openconfig::{name_of, timeticks};
use crate::outline::{changed_entries, configured, is_enabled, read_count, read_text, report};

const INSTANCE: &str = "openconfig-network-instance:network-instances/network-instance";
const NEIGHBOR: &str = "bgp/neighbors/neighbor";

pub(super) fn apply(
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
    for protocol in changed(&Path::default(), INSTANCE)
        .flat_map(|instance| changed(&instance, "protocols/protocol"))
    {
        let is_running = is_enabled(new, &protocol);
        let neighbors = match is_running == is_enabled(old, &protocol) {
            true => changed(&protocol, NEIGHBOR).collect(),
            false => configured(new, &protocol, NEIGHBOR),
        };
        for neighbor in neighbors {
            let is_up = is_running && is_enabled(new, &neighbor);
            let was_up = old
                .branch(&neighbor)
                .map(|_| is_enabled(old, &protocol) && is_enabled(old, &neighbor));
            if was_up != Some(is_up) || read_text(state, &neighbor, "state/session-state").is_none()
            {
                change_session(&neighbor, is_up, state, now)?;
            }
            describe_families(&neighbor, is_up, state)?;
        }
    }
    Ok(())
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

fn describe_families(neighbor: &Path, is_up: bool, state: &mut Tree) -> Result<(), EditError> {
    for family in configured(state, neighbor, "afi-safis/afi-safi") {
        let is_active = is_up && is_enabled(state, &family);
        let table_size = 100 + (900.0 * trait_of((name_of(neighbor), name_of(&family)))) as u64;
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
