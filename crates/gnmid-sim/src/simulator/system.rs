//! The clock, memory and CPUs.

use gnmid_device::by_name::openconfig::{SYSTEM, set_clock, timeticks};
use gnmid_device::by_name::{DataBuilder, write_state};
use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource};

use super::Writer;
use super::variation::drift;

pub(super) const POLLED: &[&str] =
    &["state/current-datetime", "state/up-time", "memory/state", "cpus"];

const CPUS: [&str; 5] = ["ALL", "0", "1", "2", "3"];
/// How far a CPU's load strays from its average, in percentage points.
const LOAD_SWING: f64 = 8.0;
const MEMORY_BYTES: u64 = 16 << 30;
const RESERVED_BYTES: u64 = 1 << 30;

impl Writer<'_> {
    /// Writes the state of a system that has just booted.
    pub(super) fn boot_system(&mut self) -> Result<(), EditError> {
        self.simulator.booted = Some(self.now);
        write_state(self.tree, &Path::default(), StateSource::Event, |root| {
            let state = root.container(SYSTEM).container("state");
            state.uint("boot-time", timeticks(self.now.wall));
            state.text("software-version", env!("CARGO_PKG_VERSION"));
        })?;
        self.poll_system()
    }

    pub(super) fn poll_system(&mut self) -> Result<(), EditError> {
        let seed = self.simulator.seed;
        let uptime = self.uptime();
        let seconds = uptime.as_secs_f64();
        write_state(self.tree, &Path::default(), StateSource::Poll, |root| {
            let system = root.container(SYSTEM);
            set_clock(system.container("state"), self.now.wall, Some(uptime));
            add_memory(system.container("memory/state"), seed.bias("memory", 0), seconds);
            for index in CPUS {
                let state = system.container("cpus").entry("cpu", &[index]).container("state");
                add_load(state.text("index", index), seed.bias(index, 0), seconds);
            }
        })
    }
}

fn add_memory(state: &mut DataBuilder<'_>, bias: f64, seconds: f64) {
    let share = 0.3 + 0.02 * drift(seconds, bias);
    // Memory is used in whole pages.
    let used = (MEMORY_BYTES as f64 * share) as u64 & !0xfff;
    state.uint("physical", MEMORY_BYTES).uint("reserved", RESERVED_BYTES).uint("used", used);
    state.uint("free", MEMORY_BYTES - RESERVED_BYTES - used).uint("available", MEMORY_BYTES - used);
}

fn add_load(state: &mut DataBuilder<'_>, bias: f64, seconds: f64) {
    let average = 12.0 + 10.0 * bias;
    // `share` turns the percentage of time that the CPU is busy into that spent in the mode.
    let mut add_mode = |mode, share: fn(u64) -> u64| {
        let at = |swing: f64| share((average + LOAD_SWING * swing).round() as u64);
        let statistics = state.container(mode);
        statistics.uint("instant", at(drift(seconds, bias))).uint("avg", at(0.0));
        statistics.uint("min", at(-1.0).min(at(1.0))).uint("max", at(-1.0).max(at(1.0)));
    };
    add_mode("total", |busy| busy);
    add_mode("user", |busy| busy - busy / 3);
    add_mode("kernel", |busy| busy / 3);
    add_mode("idle", |busy| 100 - busy);
}
