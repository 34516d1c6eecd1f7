//! A simulated switch, for whichever of OpenConfig's models are loaded.

mod bgp;
mod factory;
mod interfaces;
mod link;
mod lldp;
mod mirror;
mod platform;
mod system;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::SystemTime;

pub use factory::{has_hostname, with_hostname};
use gnmid_schema::{NodeId, Schema};
use gnmid_store::Tree;
use interfaces::Interfaces;

use crate::openconfig::{INTERFACE, SYSTEM};
use crate::{Backend, BackendError};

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
    polled: Vec<(NodeId, Part)>,
}

/// Which device of a fleet it is, from 1. All that tells it from the others follows from this.
#[derive(Clone, Copy, Debug, Hash)]
struct Unit(u32);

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
            unit: Unit(number),
            factory_ports: ports,
            booted: None,
            interfaces: Interfaces::new(Unit(number)),
            polled: polled.collect(),
        }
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
        bgp::apply(old, &config, new, now)?;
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

/// A number in `0.0..1.0` that depends on `seed` alone, so that each port or sensor has a
/// character of its own.
fn trait_of(seed: impl Hash) -> f64 {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    (hasher.finish() >> 11) as f64 / (1_u64 << 53) as f64
}

/// A slow, uneven swing within `-1.0..=1.0`.
fn drift(seconds: f64, character: f64) -> f64 {
    let phase = character * std::f64::consts::TAU;
    0.7 * (seconds / 11.0 + phase).sin() + 0.3 * (seconds / 1.3 + 3.0 * phase).sin()
}
