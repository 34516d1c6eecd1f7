//! The chassis and what is in it: temperatures, fans and power.

use std::time::Duration;

use gnmid_device::by_name::{DataBuilder, changed_entries, entry_path, read, write_state};
use gnmid_schema::{Path, Value};
use gnmid_store::{Data, EditError, StateSource, Tree};

use super::Writer;
use super::variation::{DeviceSeed, drift};

pub(super) const COMPONENT: &str = "openconfig-platform:components/component";
pub(super) const POLLED: &[&str] = &[
    "state/temperature",
    "state/used-power",
    "fan/state",
    "power-supply/state/input-current",
    "power-supply/state/output-current",
    "power-supply/state/output-power",
];

struct Component {
    name: &'static str,
    /// An identity of `openconfig-platform-types`.
    kind: &'static str,
    celsius: f64,
    watts: f64,
}

const CHASSIS: Component =
    Component { name: "Chassis", kind: "CHASSIS", celsius: 31.0, watts: 280.0 };
const COMPONENTS: [Component; 9] = [
    CHASSIS,
    Component { name: "CPU0", kind: "CPU", celsius: 48.0, watts: 35.0 },
    Component { name: "ASIC0", kind: "INTEGRATED_CIRCUIT", celsius: 61.0, watts: 190.0 },
    Component { name: "Fan1", kind: "FAN", celsius: 29.0, watts: 9.0 },
    Component { name: "Fan2", kind: "FAN", celsius: 29.0, watts: 9.0 },
    Component { name: "Fan3", kind: "FAN", celsius: 29.0, watts: 9.0 },
    Component { name: "Fan4", kind: "FAN", celsius: 29.0, watts: 9.0 },
    Component { name: "PowerSupply1", kind: "POWER_SUPPLY", celsius: 39.0, watts: 12.0 },
    Component { name: "PowerSupply2", kind: "POWER_SUPPLY", celsius: 39.0, watts: 12.0 },
];
const MAINS_VOLTS: f32 = 230.0;
const RAIL_VOLTS: f32 = 12.0;

/// Deleting a configured component takes its state along, though the hardware is still there.
pub(super) fn is_changed(old: &Tree, new: &Tree) -> bool {
    !changed_entries(old, new, &Path::default(), COMPONENT).is_empty()
}

impl Writer<'_> {
    /// Writes the state that does not change, and the first readings.
    pub(super) fn describe_platform(&mut self) -> Result<(), EditError> {
        write_components(self.tree, |component, is_on, entry| {
            let kind = component.kind.to_lowercase().replace('_', " ");
            let state = entry.container("state");
            state.text("name", component.name).text("type", component.kind);
            state.text("description", &format!("Simulated {kind}"));
            state.text("mfg-name", "gnmid").text("model-name", "gnmid simulator");
            state.text("part-no", &format!("SIM-{}", component.kind));
            state.text("serial-no", &serial_number(self.simulator.seed, component));
            state.text("oper-status", if is_on { "ACTIVE" } else { "DISABLED" });
            if component.name == CHASSIS.name {
                state.text("software-version", env!("CARGO_PKG_VERSION"));
            } else {
                state.text("parent", CHASSIS.name);
            }
            if component.kind == "POWER_SUPPLY" {
                let supply = entry.container("power-supply/state");
                supply.flag("enabled", is_on).float("capacity", 650.0);
                supply.float("input-voltage", MAINS_VOLTS).float("output-voltage", RAIL_VOLTS);
            }
        })?;
        self.poll_platform(Duration::ZERO)
    }

    pub(super) fn poll_platform(&mut self, uptime: Duration) -> Result<(), EditError> {
        write_components(self.tree, |component, is_on, entry| {
            let swing = drift(uptime.as_secs_f64(), self.simulator.seed.bias(component.name, 0));
            let load = if is_on { 1.0 + 0.05 * swing } else { 0.0 };
            entry.container("state").uint("used-power", (component.watts * load) as u64);
            let temperature = entry.container("state/temperature");
            let offsets = [("instant", 2.0 * swing), ("avg", 0.0), ("min", -2.0), ("max", 2.0)];
            for (name, offset) in offsets {
                temperature.text(name, &format!("{:.1}", component.celsius + offset));
            }
            temperature.flag("alarm-status", false);
            if component.kind == "FAN" {
                entry.container("fan/state").uint("speed", (7200.0 + 300.0 * swing) as u64);
            }
            if component.kind == "POWER_SUPPLY" {
                let watts = (CHASSIS.watts / 2.0 * load) as f32;
                let supply = entry.container("power-supply/state");
                supply.float("output-power", watts).float("output-current", watts / RAIL_VOLTS);
                supply.float("input-current", watts / 0.92 / MAINS_VOLTS);
            }
        })
    }
}

/// No two devices of a fleet have the same number for a component.
fn serial_number(seed: DeviceSeed, component: &Component) -> String {
    let first = (seed.fleet.with_text(component.name).fraction() * 1e8) as u64;
    format!("SIM{:08}", (first + u64::from(seed.number.saturating_sub(1))) % 100_000_000)
}

/// `fill` gets each component, and whether that is switched on.
fn write_components(
    tree: &mut Tree,
    fill: impl Fn(&Component, bool, &mut DataBuilder<'_>),
) -> Result<(), EditError> {
    for component in &COMPONENTS {
        let Some(path) = entry_path(tree.schema(), COMPONENT, component.name) else { continue };
        let enabled = read(tree, &path, "power-supply/config/enabled");
        let is_on = enabled != Some(&Data::Value(Value::Bool(false)));
        write_state(tree, &path, StateSource::Poll, |entry| fill(component, is_on, entry))?;
    }
    Ok(())
}
