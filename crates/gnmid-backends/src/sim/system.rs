//! The clock, memory and CPUs.

use std::time::{Duration, SystemTime};

use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::{Unit, VERSION, drift};
use crate::openconfig::{SYSTEM, tell_time, timeticks};
use crate::outline::{Outline, report};

pub(super) const POLLED: &[&str] =
    &["state/current-datetime", "state/up-time", "memory/state", "cpus"];

const CPUS: [&str; 5] = ["ALL", "0", "1", "2", "3"];
const MEMORY_BYTES: u64 = 16 << 30;
const RESERVED_BYTES: u64 = 1 << 30;

/// From the percentage of time that a CPU is busy to that spent in one mode.
type Share = fn(u64) -> u64;

pub(super) fn describe(unit: Unit, tree: &mut Tree, booted: SystemTime) -> Result<(), EditError> {
    report(tree, &Path::default(), StateSource::Event, |root| {
        root.within(SYSTEM, |system| {
            system.within("state", |state| {
                state.count("boot-time", timeticks(booted)).text("software-version", VERSION);
            });
        });
    })?;
    poll(unit, tree, booted, Duration::ZERO)
}

pub(super) fn poll(
    unit: Unit,
    tree: &mut Tree,
    now: SystemTime,
    uptime: Duration,
) -> Result<(), EditError> {
    let seconds = uptime.as_secs_f64();
    report(tree, &Path::default(), StateSource::Poll, |root| {
        root.within(SYSTEM, |system| {
            tell_time(system, now, Some(uptime));
            system.within("memory/state", |state| memory(unit, state, seconds));
            system.within("cpus", |cpus| {
                for index in CPUS {
                    cpus.entry("cpu", &[index], |cpu| {
                        cpu.within("state", |state| cpu_load(unit, state, index, seconds));
                    });
                }
            });
        });
    })
}

fn memory(unit: Unit, state: &mut Outline<'_>, seconds: f64) {
    let used = (MEMORY_BYTES as f64 * (0.3 + 0.02 * drift(seconds, unit.trait_of("memory", 0))))
        as u64
        & !0xfff;
    state.count("physical", MEMORY_BYTES).count("reserved", RESERVED_BYTES).count("used", used);
    state
        .count("free", MEMORY_BYTES - RESERVED_BYTES - used)
        .count("available", MEMORY_BYTES - used);
}

fn cpu_load(unit: Unit, state: &mut Outline<'_>, index: &str, seconds: f64) {
    const SWING: f64 = 8.0;
    let character = unit.trait_of(index, 0);
    let usual = 12.0 + 10.0 * character;
    let busy = [usual + SWING * drift(seconds, character), usual, usual - SWING, usual + SWING];
    let [instant, average, least, most] = busy.map(|percent| percent.round() as u64);
    let shares: [(&str, Share); 4] = [
        ("total", |busy| busy),
        ("user", |busy| busy - busy / 3),
        ("kernel", |busy| busy / 3),
        ("idle", |busy| 100 - busy),
    ];
    state.text("index", index);
    for (name, share) in shares {
        state.within(name, |statistics| {
            statistics.count("instant", share(instant)).count("avg", share(average));
            statistics
                .count("min", share(least).min(share(most)))
                .count("max", share(least).max(share(most)));
        });
    }
}
