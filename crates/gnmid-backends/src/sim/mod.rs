//! A simulated switch, for whichever of OpenConfig's models are loaded.

mod bgp;
mod factory;
mod interfaces;
mod link;
mod lldp;
pub(crate) mod mirror;
mod outages;
mod platform;
mod system;

use std::f64::consts::TAU;
use std::time::SystemTime;

use bgp::Sessions;
pub use bgp::has_bgp_neighbor;
pub use factory::{has_hostname, with_hostname};
use gnmid_device::Incident;
use gnmid_schema::{NodeId, Path, Schema};
use gnmid_store::{EditError, Tree};
use interfaces::Interfaces;

use crate::openconfig::{INTERFACE, SYSTEM};
use crate::outline::{configured, entry_path};
use crate::{Backend, BackendError, Dice};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Mirrors each `config` leaf into its `state` twin, and makes up plausible state for
/// interfaces, the system, the platform, LLDP and BGP.
///
/// It has no timer: whatever moves is worked out from the time when a reader asks.
#[derive(Debug)]
pub struct Simulator {
    unit: Unit,
    factory_ports: u32,
    booted: Option<SystemTime>,
    interfaces: Interfaces,
    sessions: Sessions,
    polled: Vec<(NodeId, Part)>,
}

/// Which device of a fleet it is, from 1. All that tells it from the others follows from this.
#[derive(Clone, Copy, Debug)]
struct Unit {
    number: u32,
    /// The seed, which the whole fleet shares.
    dice: Dice,
}

impl Unit {
    /// A number in `0.0..1.0`, so that each port or sensor has a character of its own.
    fn trait_of(self, part: &str, index: u32) -> f64 {
        self.dice.with(self.number.into()).with_text(part).with(index.into()).fraction()
    }
}

/// A part of the state that is refreshed as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Interfaces,
    Lldp,
    System,
    Platform,
}

impl Simulator {
    /// The device with this `number`, from 1, whose factory configuration has `ports` Ethernet ports.
    pub fn new(schema: &Schema, number: u32, ports: u32) -> Self {
        Self::seeded(schema, number, ports, None)
    }

    pub(crate) fn seeded(schema: &Schema, number: u32, ports: u32, seed: Option<u64>) -> Self {
        let unit = Unit { number, dice: Dice::default().with(seed.unwrap_or_default()) };
        let parts = [
            (Part::Interfaces, INTERFACE, interfaces::POLLED),
            (Part::Lldp, lldp::INTERFACE, lldp::POLLED),
            (Part::System, SYSTEM, system::POLLED),
            (Part::Platform, platform::COMPONENT, platform::POLLED),
        ];
        let polled = parts.into_iter().flat_map(|(part, base, names)| {
            let find =
                move |name| schema.descendant(schema.descendant(NodeId::ROOT, base)?.id, name);
            names.iter().copied().filter_map(find).map(move |node| (node.id, part))
        });
        Self {
            unit,
            factory_ports: ports,
            booted: None,
            interfaces: Interfaces::new(unit),
            sessions: Sessions::new(unit),
            polled: polled.collect(),
        }
    }

    /// Brings the state of these interfaces, and of their neighbours, up to date.
    fn update(
        &mut self,
        touched: &[Path],
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<(), EditError> {
        let config = state.clone();
        for interface in touched {
            self.interfaces.update(interface, &config, state, now)?;
        }
        lldp::apply(&config, &config, touched, &self.interfaces, state, now)
    }

    /// Whether a scenario has taken an interface's carrier away.
    pub(crate) fn is_cut(&self, interface: &Path) -> bool {
        self.interfaces.outages.has(interface)
    }
}

impl Backend for Simulator {
    fn factory_config(&self, tree: Tree) -> Tree {
        factory::configure(tree, self.factory_ports)
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        let config = new.clone();
        mirror::apply(old, &config, new)?;
        let touched = self.interfaces.apply(old, &config, new, now)?;
        lldp::apply(old, &config, &touched, &self.interfaces, new, now)?;
        self.sessions.apply(old, &config, new, now)?;
        if self.booted.is_none() || platform::is_changed(old, &config) {
            platform::describe(self.unit, new)?;
        }
        if self.booted.is_none() {
            system::describe(self.unit, new, *self.booted.insert(now))?;
        }
        Ok(())
    }

    fn note_state(&mut self, old: &Tree, new: &Tree, now: SystemTime) {
        self.interfaces.note_state(old, new, now);
    }

    fn inject(
        &mut self,
        incident: &Incident,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        match incident {
            Incident::Link(interface, transition) => {
                self.interfaces.outages.note(interface.clone(), *transition);
                self.update(std::slice::from_ref(interface), tree, now)?;
            }
            Incident::Session(neighbor, transition) => {
                self.sessions.turn(neighbor, *transition, tree, now)?;
            }
            Incident::CounterReset(interface) => {
                self.interfaces.reset_counters(interface.as_ref(), tree, now)?;
            }
        }
        Ok(())
    }

    fn reboot(&mut self, tree: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        system::describe(self.unit, tree, *self.booted.insert(now))?;
        self.sessions.restart(tree, now)?;
        self.interfaces.restart(tree, now)?;
        Ok(self.update(&configured(tree, &Path::default(), INTERFACE), tree, now)?)
    }

    fn polled(&self) -> Vec<NodeId> {
        self.polled.iter().map(|&(node, _)| node).collect()
    }

    fn poll(
        &mut self,
        wanted: &[NodeId],
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        let uptime = now.duration_since(self.booted.unwrap_or(now)).unwrap_or_default();
        let mut parts: Vec<_> = self
            .polled
            .iter()
            .filter(|(node, _)| wanted.contains(node))
            .map(|&(_, part)| part)
            .collect();
        parts.dedup();
        for part in parts {
            match part {
                Part::Interfaces => self.interfaces.poll(tree, now)?,
                Part::Lldp => lldp::poll(&self.interfaces, tree, now)?,
                Part::System => system::poll(self.unit, tree, now, uptime)?,
                Part::Platform => platform::poll(self.unit, tree, uptime)?,
            }
        }
        Ok(())
    }
}

/// The path of OpenConfig's interface with this name, if the models can have one.
pub fn interface_path(schema: &Schema, name: &str) -> Option<Path> {
    entry_path(schema, INTERFACE, name)
}

/// The size, the seconds to a radian, and the share of a character's phase in each part of a drift.
const SWINGS: [(f64, f64, f64); 2] = [(0.7, 11.0, TAU), (0.3, 1.3, 3.0 * TAU)];

/// A slow, uneven swing within `-1.0..=1.0`.
fn drift(seconds: f64, character: f64) -> f64 {
    SWINGS.iter().map(|(size, pace, phase)| size * (seconds / pace + phase * character).sin()).sum()
}

/// An integral of [`drift`] over time.
fn drifted(seconds: f64, character: f64) -> f64 {
    SWINGS
        .iter()
        .map(|(size, pace, phase)| -size * pace * (seconds / pace + phase * character).cos())
        .sum()
}
