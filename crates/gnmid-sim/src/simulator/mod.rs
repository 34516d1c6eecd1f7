//! A simulated switch, for whichever of OpenConfig's models are loaded.

mod bgp;
mod factory;
mod interfaces;
mod link;
mod lldp;
mod outages;
mod platform;
mod system;
#[cfg(test)]
mod tests;
mod variation;

use std::collections::BTreeSet;
use std::time::SystemTime;

use bgp::Sessions;
pub(crate) use bgp::has_bgp_neighbor;
pub use factory::{has_hostname, with_hostname};
use gnmid_device::by_name::openconfig::{INTERFACE, SYSTEM, name_of};
use gnmid_device::by_name::{configured_entries, schema_node};
use gnmid_device::{Backend, BackendError, Incident};
use gnmid_schema::{NodeId, Path, Schema};
use gnmid_store::{EditError, Tree};
use interfaces::Interfaces;
use variation::DeviceSeed;

use crate::config_to_state;
use crate::hash::SeededHash;

/// Copies each `config` leaf to its `state` twin, and makes up plausible state for interfaces,
/// the system, the platform, LLDP and BGP.
///
/// It has no timer: whatever moves is worked out from the time when a reader asks.
#[derive(Debug)]
pub struct Simulator {
    seed: DeviceSeed,
    factory_ports: u32,
    booted: Option<SystemTime>,
    interfaces: Interfaces,
    sessions: Sessions,
    polled: Vec<(NodeId, Subsystem)>,
}

/// A part of the state that is refreshed as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Subsystem {
    Interfaces,
    Lldp,
    System,
    Platform,
}

impl Simulator {
    /// The device with this `number`, from 1, whose factory configuration has `ports` Ethernet ports.
    pub fn new(schema: &Schema, number: u32, ports: u32) -> Self {
        Self::seeded(schema, number, ports, SeededHash::new(0))
    }

    pub(crate) fn seeded(schema: &Schema, number: u32, ports: u32, fleet: SeededHash) -> Self {
        let seed = DeviceSeed { number, fleet };
        let subsystems = [
            (Subsystem::Interfaces, INTERFACE, interfaces::POLLED),
            (Subsystem::Lldp, lldp::INTERFACE, lldp::POLLED),
            (Subsystem::System, SYSTEM, system::POLLED),
            (Subsystem::Platform, platform::COMPONENT, platform::POLLED),
        ];
        let mut polled = Vec::new();
        for (subsystem, base, paths) in subsystems {
            let nodes = paths.iter().filter_map(|names| schema_node(schema, base, names));
            polled.extend(nodes.map(|node| (node, subsystem)));
        }
        Self {
            seed,
            factory_ports: ports,
            booted: None,
            interfaces: Interfaces::new(seed),
            sessions: Sessions::new(seed),
            polled,
        }
    }

    /// Writes the state of an interface again, and that of its LLDP neighbour.
    fn update(&mut self, port: &Path, tree: &mut Tree, now: SystemTime) -> Result<(), EditError> {
        self.interfaces.update(port, tree, now)?;
        lldp::update(&name_of(port), &self.interfaces, tree, now)
    }
}

impl Backend for Simulator {
    fn factory_config(&self, tree: Tree) -> Tree {
        factory::configure(tree, self.factory_ports)
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        config_to_state::apply(old, new)?;
        let mut ports = self.interfaces.apply(old, new, now)?;
        ports.extend(lldp::changed_ports(old, new, &self.interfaces));
        for port in ports {
            lldp::update(&port, &self.interfaces, new, now)?;
        }
        self.sessions.apply(old, new, now)?;
        if self.booted.is_none() || platform::is_changed(old, new) {
            platform::describe(self.seed, new)?;
        }
        if self.booted.is_none() {
            self.booted = Some(now);
            system::boot(self.seed, new, now)?;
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
                self.interfaces.outages.record(interface.clone(), *transition);
                self.update(interface, tree, now)?;
            }
            Incident::Session(neighbor, transition) => {
                self.sessions.set_reachable(neighbor, *transition, tree, now)?;
            }
            Incident::CounterReset(interface) => {
                self.interfaces.reset_counters(interface.as_ref(), tree, now)?;
            }
        }
        Ok(())
    }

    fn reboot(&mut self, tree: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        self.booted = Some(now);
        system::boot(self.seed, tree, now)?;
        self.sessions.restart(tree, now)?;
        self.interfaces.restart(tree, now)?;
        for port in configured_entries(tree, &Path::default(), INTERFACE) {
            self.update(&port, tree, now)?;
        }
        Ok(())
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
        let polled = self.polled.iter().filter(|(node, _)| wanted.contains(node));
        let subsystems: BTreeSet<_> = polled.map(|&(_, subsystem)| subsystem).collect();
        for subsystem in subsystems {
            match subsystem {
                Subsystem::Interfaces => self.interfaces.poll(tree, now)?,
                Subsystem::Lldp => lldp::poll(&self.interfaces, tree, now)?,
                Subsystem::System => system::poll(self.seed, tree, now, uptime)?,
                Subsystem::Platform => platform::poll(self.seed, tree, uptime)?,
            }
        }
        Ok(())
    }
}
