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

use std::collections::BTreeMap;
use std::time::Duration;

pub(crate) use bgp::has_bgp_neighbor;
pub use factory::{has_hostname, with_hostname};
use gnmid_device::by_name::openconfig::{INTERFACE, SYSTEM};
use gnmid_device::by_name::schema_nodes;
use gnmid_device::{Backend, BackendError, Incident, Moment};
use gnmid_schema::{NodeId, Path, Schema};
use gnmid_store::{EditError, Tree};
use link::Link;
use outages::Outages;
use variation::DeviceSeed;

use crate::config_to_state;
use crate::hash::SeededHash;

type Result<T> = std::result::Result<T, BackendError>;

/// Refreshes one part of the state as a whole.
type Refresh = fn(&mut Writer<'_>) -> std::result::Result<(), EditError>;

/// Each such part: its place, the nodes below that which move, and what refreshes them.
const POLLED: [(&str, &[&str], Refresh); 4] = [
    (INTERFACE, interfaces::POLLED, |writer| writer.poll_interfaces()),
    (lldp::INTERFACE, lldp::POLLED, |writer| writer.poll_lldp()),
    (SYSTEM, system::POLLED, |writer| writer.poll_system()),
    (platform::COMPONENT, platform::POLLED, |writer| writer.poll_platform(writer.uptime())),
];

/// Copies each `config` leaf to its `state` twin, and makes up plausible state for interfaces,
/// the system, the platform, LLDP and BGP.
///
/// It has no timer: whatever moves is worked out from the time when a reader asks.
#[derive(Debug)]
pub struct Simulator {
    seed: DeviceSeed,
    factory_ports: u32,
    booted: Option<Moment>,
    /// The links of interfaces and of subinterfaces.
    links: BTreeMap<Path, Link>,
    last_index: u32,
    /// The interfaces without a carrier.
    link_outages: Outages<Path>,
    /// The addresses of the BGP neighbours that do not answer.
    neighbor_outages: Outages<String>,
    /// The nodes of each of [`POLLED`] that the models have.
    polled: [Vec<NodeId>; POLLED.len()],
}

/// Writes a simulator's state to a tree, at one time. Each module has the methods for its part.
struct Writer<'a> {
    simulator: &'a mut Simulator,
    tree: &'a mut Tree,
    now: Moment,
}

impl Simulator {
    /// The device with this `number`, from 1, whose factory configuration has `ports` Ethernet ports.
    pub fn new(schema: &Schema, number: u32, ports: u32) -> Self {
        Self::seeded(schema, number, ports, SeededHash::new(0))
    }

    pub(crate) fn seeded(schema: &Schema, number: u32, ports: u32, fleet: SeededHash) -> Self {
        Self {
            seed: DeviceSeed { number, fleet },
            factory_ports: ports,
            booted: None,
            links: BTreeMap::new(),
            last_index: 0,
            link_outages: Outages::default(),
            neighbor_outages: Outages::default(),
            polled: POLLED.map(|(base, paths, _)| schema_nodes(schema, base, paths)),
        }
    }
}

impl Writer<'_> {
    fn uptime(&self) -> Duration {
        self.now.since(self.simulator.booted.unwrap_or(self.now))
    }
}

impl Backend for Simulator {
    fn factory_config(&self, tree: Tree) -> Tree {
        factory::configure(tree, self.factory_ports)
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: Moment) -> Result<()> {
        config_to_state::apply(old, new)?;
        let is_first = self.booted.is_none();
        let mut writer = Writer { simulator: self, tree: new, now };
        let ports = writer.apply_interfaces(old)?;
        writer.apply_lldp(old, &ports)?;
        writer.apply_bgp(old)?;
        if is_first || platform::is_changed(old, writer.tree) {
            writer.describe_platform()?;
        }
        if is_first {
            writer.boot_system()?;
        }
        Ok(())
    }

    fn note_state(&mut self, old: &Tree, new: &Tree, now: Moment) {
        self.count_traffic(old, new, now);
    }

    fn inject(&mut self, incident: &Incident, tree: &mut Tree, now: Moment) -> Result<()> {
        let mut writer = Writer { simulator: self, tree, now };
        match incident {
            Incident::Link(interface, transition) => writer.set_carrier(interface, *transition)?,
            Incident::Session(address, transition) => writer.set_reachable(address, *transition)?,
            Incident::CounterReset(interface) => writer.reset_counters(interface.as_ref())?,
        }
        Ok(())
    }

    fn reboot(&mut self, tree: &mut Tree, now: Moment) -> Result<()> {
        let mut writer = Writer { simulator: self, tree, now };
        writer.boot_system()?;
        writer.restart_bgp()?;
        Ok(writer.restart_interfaces()?)
    }

    fn polled(&self) -> Vec<NodeId> {
        self.polled.concat()
    }

    fn poll(&mut self, wanted: &[NodeId], tree: &mut Tree, now: Moment) -> Result<()> {
        for (index, (.., refresh)) in POLLED.iter().enumerate() {
            if self.polled[index].iter().any(|node| wanted.contains(node)) {
                refresh(&mut Writer { simulator: self, tree, now })?;
            }
        }
        Ok(())
    }
}
