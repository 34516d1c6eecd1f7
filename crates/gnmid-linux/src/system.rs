//! The hostname, clock, memory and CPUs, from `/proc`. What cannot be read is left out.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use gnmid_device::by_name::openconfig::{SYSTEM, set_clock, timeticks};
use gnmid_device::by_name::{DataBuilder, delete_state, entry_path, path_below, write_state};
use gnmid_device::{Event, Moment};
use gnmid_schema::{Path, Schema};
use gnmid_store::{EditError, StateSource, Tree};

use crate::observed::ObservedState;

const CLOCK: [&str; 3] = ["state/current-datetime", "state/up-time", "state/boot-time"];
const MEMORY: &str = "memory/state";
const CPUS: &str = "cpus";
pub(crate) const POLLED: &[&str] = &[CLOCK[0], CLOCK[1], CLOCK[2], MEMORY, CPUS];

/// OpenConfig's names for the first columns of a CPU's line. The eighth is stolen time.
const MODES: [&str; 7] =
    ["user", "nice", "kernel", "idle", "wait", "hardware-interrupt", "software-interrupt"];
/// A load worked out over less time than this would be mostly rounding.
const SHORTEST_SAMPLE: Duration = Duration::from_millis(500);

/// The time that a CPU has spent in each mode.
type Ticks = [u64; 8];

#[derive(Default)]
pub(crate) struct System {
    hostname: Option<ObservedState>,
    cpus: BTreeMap<String, Ticks>,
    sampled_at: Option<Moment>,
}

impl System {
    pub(crate) fn sync_hostname(&mut self, tree: &mut Tree) -> Result<Option<Event>, EditError> {
        let Some(observed) = observe_hostname(tree.schema()) else { return Ok(None) };
        let event = observed.sync(self.hostname.as_ref(), tree)?;
        self.hostname = Some(observed);
        Ok(event)
    }

    /// Refreshes those of [`POLLED`] that are wanted.
    pub(crate) fn poll(
        &mut self,
        is_wanted: impl Fn(&[&str]) -> bool,
        tree: &mut Tree,
        now: Moment,
    ) -> Result<(), EditError> {
        let Some(path) = path_below(tree.schema(), &Path::default(), SYSTEM) else { return Ok(()) };
        let is_recent = |then| now.since(then) < SHORTEST_SAMPLE;
        if is_wanted(&[CPUS]) && !self.sampled_at.is_some_and(is_recent) {
            self.sampled_at = Some(now);
            self.sample_cpus(&path, tree)?;
        }
        write_state(tree, &path, StateSource::Poll, |system| {
            if is_wanted(&CLOCK) {
                add_clock(system.container("state"), now.wall);
            }
            if is_wanted(&[MEMORY]) {
                add_memory(system.container(MEMORY));
            }
        })
    }

    fn sample_cpus(&mut self, system: &Path, tree: &mut Tree) -> Result<(), EditError> {
        let earlier = std::mem::replace(&mut self.cpus, cpu_ticks(&read_proc("stat")));
        for offline in earlier.keys().filter(|index| !self.cpus.contains_key(*index)) {
            if let Some(cpu) = entry_path(tree.schema(), &format!("{SYSTEM}/cpus/cpu"), offline) {
                delete_state(tree, &cpu, "")?;
            }
        }
        write_state(tree, system, StateSource::Poll, |system| {
            for (index, ticks) in &self.cpus {
                let earlier = earlier.get(index).copied().unwrap_or_default();
                let state = system.container(CPUS).entry("cpu", &[index]).container("state");
                add_load(state.text("index", index), ticks, earlier);
            }
        })
    }
}

fn read_proc(name: &str) -> String {
    fs::read_to_string(format!("/proc/{name}")).unwrap_or_default()
}

/// The number after `label`, at the start of a line.
fn field(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn observe_hostname(schema: &Schema) -> Option<ObservedState> {
    let path = path_below(schema, &Path::default(), SYSTEM)?;
    let hostname = read_proc("sys/kernel/hostname");
    let [config, state] = ["config", "state"].map(|container| {
        let mut system = DataBuilder::new(schema, path.node());
        let leaves = system.container(container);
        if let Some(hostname) = hostname.lines().next() {
            leaves.text("hostname", hostname);
        }
        system.finish()
    });
    Some(ObservedState { path, config, state })
}

/// The kernel's boot time moves when the clock is set, and its uptime does not.
fn add_clock(state: &mut DataBuilder<'_>, now: SystemTime) {
    let booted = field(&read_proc("stat"), "btime ")
        .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
    set_clock(state, now, uptime(&read_proc("uptime")));
    if let Some(booted) = booted {
        state.uint("boot-time", timeticks(booted));
    }
}

fn uptime(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.split_whitespace().next()?.parse().ok()?).ok()
}

fn add_memory(state: &mut DataBuilder<'_>) {
    let text = read_proc("meminfo");
    let [physical, free, available] = ["MemTotal:", "MemFree:", "MemAvailable:"]
        .map(|label| field(&text, label)?.checked_mul(1024));
    let used = physical.zip(available).map(|(all, available)| all.saturating_sub(available));
    let sizes = [("physical", physical), ("free", free), ("available", available), ("used", used)];
    for (name, bytes) in sizes.into_iter().filter_map(|(name, bytes)| Some((name, bytes?))) {
        state.uint(name, bytes);
    }
}

fn cpu_ticks(stat: &str) -> BTreeMap<String, Ticks> {
    let cpus = stat.lines().filter_map(|line| {
        let (index, columns) = line.strip_prefix("cpu")?.split_once(' ')?;
        let mut columns = columns.split_whitespace().map(|ticks| ticks.parse().unwrap_or(0));
        let ticks = std::array::from_fn(|_| columns.next().unwrap_or(0));
        Some((if index.is_empty() { "ALL" } else { index }.to_owned(), ticks))
    });
    cpus.collect()
}

fn add_load(state: &mut DataBuilder<'_>, ticks: &Ticks, earlier: Ticks) {
    for (leaf, since) in [("instant", earlier), ("avg", Ticks::default())] {
        for (mode, percent) in percentages(ticks, &since) {
            state.container(mode).uint(leaf, percent);
        }
    }
}

/// The share of each mode, and of `total`, in the time between two readings.
fn percentages(ticks: &Ticks, since: &Ticks) -> Vec<(&'static str, u64)> {
    let spent: [f64; 8] =
        std::array::from_fn(|mode| ticks[mode].saturating_sub(since[mode]) as f64);
    let all: f64 = spent.iter().sum();
    let [_, _, _, idle, wait, ..] = spent;
    let shares = MODES.into_iter().zip(spent).chain([("total", all - idle - wait)]);
    let percent = |(mode, part): (_, f64)| (mode, (100.0 * part / all).round() as u64);
    shares.filter(|_| all > 0.0).map(percent).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uptime_is_the_first_number_that_the_kernel_gives() {
        assert_eq!(uptime("350.25 1200.00\n"), Some(Duration::from_millis(350_250)));
        assert_eq!([uptime(""), uptime("-1 0")], [None, None]);
    }

    #[test]
    fn load_is_the_share_of_the_ticks_between_two_readings() {
        let before = cpu_ticks("cpu  100 0 100 800 0 0 0 0 0 0\nbtime 5\n");
        let after = cpu_ticks("cpu  160 0 120 900 20 0 0 0 7 0\ncpu3 1 2\n");
        let shares = BTreeMap::from_iter(percentages(&after["ALL"], &before["ALL"]));
        let got = ["user", "kernel", "idle", "wait", "total"].map(|mode| shares[mode]);
        assert_eq!(got, [30, 10, 50, 10, 40]);
        assert_eq!(percentages(&after["3"], &after["3"]), []);
    }
}
