//! The chassis and what is in it: temperatures, fans and power.

use std::time::Duration;

use gnmid_schema::{Input, Path};
use gnmid_store::{EditError, StateSource, Tree};

use super::{Unit, VERSION, drift};
use crate::outline::{Outline, changed_entries, entry_path, read, report};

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

pub(super) fn describe(unit: Unit, tree: &mut Tree) -> Result<(), EditError> {
    each_component(tree, |component, is_on, entry| {
        entry.within("state", |state| {
            state.text("name", component.name).text("type", component.kind);
            state.text(
                "description",
                &format!("Simulated {}", component.kind.to_lowercase().replace('_', " ")),
            );
            state.text("mfg-name", "gnmid").text("model-name", "gnmid simulator");
            state.text("part-no", &format!("SIM-{}", component.kind));
            state.text("serial-no", &serial_number(unit, component));
            state.text("oper-status", if is_on { "ACTIVE" } else { "DISABLED" });
            match component.name == CHASSIS.name {
                true => state.text("software-version", VERSION),
                false => state.text("parent", CHASSIS.name),
            };
        });
        if component.kind == "POWER_SUPPLY" {
            entry.within("power-supply/state", |state| {
                state.flag("enabled", is_on);
                floats(
                    state,
                    [
                        ("capacity", 650.0),
                        ("input-voltage", MAINS_VOLTS),
                        ("output-voltage", RAIL_VOLTS),
                    ],
                );
            });
        }
    })?;
    poll(unit, tree, Duration::ZERO)
}

pub(super) fn poll(unit: Unit, tree: &mut Tree, uptime: Duration) -> Result<(), EditError> {
    each_component(tree, |component, is_on, entry| {
        let swing = drift(uptime.as_secs_f64(), unit.trait_of(component.name, 0));
        entry.within("state", |state| {
            state.count(
                "used-power",
                if is_on { (component.watts * (1.0 + 0.05 * swing)) as u64 } else { 0 },
            );
            state.within("temperature", |temperature| {
                for (name, offset) in
                    [("instant", 2.0 * swing), ("avg", 0.0), ("min", -2.0), ("max", 2.0)]
                {
                    temperature.text(name, &format!("{:.1}", component.celsius + offset));
                }
                temperature.flag("alarm-status", false);
            });
        });
        if component.kind == "FAN" {
            entry.within("fan/state", |state| {
                state.count("speed", (7200.0 + 300.0 * swing) as u64);
            });
        }
        if component.kind == "POWER_SUPPLY" {
            let watts =
                if is_on { (CHASSIS.watts / 2.0 * (1.0 + 0.05 * swing)) as f32 } else { 0.0 };
            entry.within("power-supply/state", |state| {
                floats(
                    state,
                    [
                        ("output-power", watts),
                        ("output-current", watts / RAIL_VOLTS),
                        ("input-current", watts / 0.92 / MAINS_VOLTS),
                    ],
                );
            });
        }
    })
}

/// No two devices of a fleet have the same for a component.
fn serial_number(unit: Unit, component: &Component) -> String {
    let first = (unit.dice.with_text(component.name).fraction() * 1e8) as u64;
    format!("SIM{:08}", (first + u64::from(unit.number.saturating_sub(1))) % 100_000_000)
}

fn each_component(
    tree: &mut Tree,
    fill: impl Fn(&Component, bool, &mut Outline<'_>),
) -> Result<(), EditError> {
    for component in &COMPONENTS {
        let Some(path) = entry_path(tree.schema(), COMPONENT, component.name) else { continue };
        let enabled =
            read(tree, &path, "power-supply/config/enabled").and_then(|data| data.as_value());
        let is_on = enabled != Some(&gnmid_schema::Value::Bool(false));
        report(tree, &path, StateSource::Poll, |entry| fill(component, is_on, entry))?;
    }
    Ok(())
}

/// OpenConfig's `ieeefloat32` is four bytes, most significant first.
fn floats(state: &mut Outline<'_>, readings: [(&str, f32); 3]) {
    for (name, reading) in readings {
        state.set(name, Input::Bytes(&reading.to_be_bytes()));
    }
}
