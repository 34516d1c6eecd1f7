//! Interfaces and subinterfaces: status, addresses and counters.

use gnmid_device::by_name::openconfig::{
    ADDRESSES, INTERFACE, SUBINTERFACE, is_enabled, name_of, timeticks,
};
use gnmid_device::by_name::{
    changed_entries, configured_entries, delete_state, is_configured, read, read_text, write_state,
};
use gnmid_device::{Moment, Transition};
use gnmid_schema::Path;
use gnmid_store::{EditError, StateSource, Tree};

use super::link::Link;
use super::{Simulator, Writer};

type Result<T> = std::result::Result<T, EditError>;

pub(super) const POLLED: &[&str] =
    &["state/counters", "ethernet/state/counters", "subinterfaces/subinterface/state/counters"];

const DEFAULT_SPEED: &str = "SPEED_10GB";
/// The bandwidth of a link that is not an Ethernet port.
const LOGICAL_BITS_PER_SECOND: f64 = 1e8;
/// The nodes of `ethernet/state` that have no twin in `ethernet/config`.
const ETHERNET_STATE_ONLY: [&str; 4] =
    ["hw-mac-address", "negotiated-port-speed", "negotiated-duplex-mode", "counters"];
const ZERO_ETHERNET_COUNTERS: [&str; 6] = [
    "in-fragment-frames",
    "in-jabber-frames",
    "in-oversize-frames",
    "in-undersize-frames",
    "in-mac-pause-frames",
    "out-mac-pause-frames",
];

impl Simulator {
    pub(super) fn ethernet_ports(&self, tree: &Tree) -> Vec<(Path, &Link)> {
        let interfaces = configured_entries(tree, &Path::default(), INTERFACE).into_iter();
        let links = interfaces.filter_map(|path| self.links.get(&path).map(|link| (path, link)));
        links.filter(|(_, link)| link.is_ethernet).collect()
    }

    /// Counts traffic up to now by the old status, since a client may have written a new one.
    pub(super) fn count_traffic(&mut self, old: &Tree, new: &Tree, now: Moment) {
        let changed = |path: &Path, names| {
            changed_entries(old, new, path, names).into_iter().map(|(path, _)| path)
        };
        for interface in changed(&Path::default(), INTERFACE) {
            for path in changed(&interface, SUBINTERFACE).chain([interface]) {
                if let Some(link) = self.links.get_mut(&path) {
                    link.advance(is_carrying(old, &path), now);
                }
            }
        }
    }
}

impl Writer<'_> {
    /// Follows a change of configuration, and returns the names of the interfaces that it touched.
    pub(super) fn apply_interfaces(&mut self, old: &Tree) -> Result<Vec<String>> {
        let mut changed = changed_entries(old, self.tree, &Path::default(), INTERFACE);
        // Numbered in this order, Ethernet2 gets ifindex 2 rather than coming after Ethernet19.
        changed.sort_by_cached_key(|(path, _)| name_of(path).len());
        for (path, is_kept) in &changed {
            let mut subinterfaces = Vec::new();
            for (subinterface, is_kept) in changed_entries(old, self.tree, path, SUBINTERFACE) {
                if is_kept {
                    write_addresses(&subinterface, old, self.tree)?;
                    subinterfaces.push(subinterface);
                } else {
                    self.simulator.links.remove(&subinterface);
                }
            }
            if *is_kept {
                self.update_interface(path, subinterfaces)?;
            } else {
                self.simulator.links.remove(path);
            }
        }
        Ok(changed.iter().map(|(path, _)| name_of(path)).collect())
    }

    /// The interface loses its carrier, or gets it back.
    pub(super) fn set_carrier(&mut self, path: &Path, change: Transition) -> Result<()> {
        self.simulator.link_outages.record(path.clone(), change);
        self.update_interface(path, Vec::new())?;
        self.update_lldp(&name_of(path))
    }

    /// Clears the counters of an interface and its subinterfaces, or of all.
    pub(super) fn reset_counters(&mut self, interface: Option<&Path>) -> Result<()> {
        let top = interface.cloned().unwrap_or_default();
        let links = self.simulator.links.range_mut(&top..);
        for (path, link) in links.take_while(|(path, _)| path.0.starts_with(&top.0)) {
            link.reset_counters(self.now);
            write_counters(path, link, self.tree, self.now)?;
            write_state(self.tree, path, StateSource::Event, |entry| {
                entry.container("state/counters").uint("last-clear", timeticks(self.now.wall));
            })?;
        }
        Ok(())
    }

    /// Makes every link look as if it had just been created.
    pub(super) fn restart_interfaces(&mut self) -> Result<()> {
        for link in self.simulator.links.values_mut() {
            link.changed_at = self.now;
        }
        self.reset_counters(None)?;
        let empty = Tree::new(self.tree.schema().clone());
        for path in configured_entries(self.tree, &Path::default(), INTERFACE) {
            let subinterfaces = configured_entries(self.tree, &path, SUBINTERFACE);
            for subinterface in &subinterfaces {
                write_addresses(subinterface, &empty, self.tree)?;
            }
            self.update_interface(&path, subinterfaces)?;
            self.update_lldp(&name_of(&path))?;
        }
        Ok(())
    }

    pub(super) fn poll_interfaces(&mut self) -> Result<()> {
        for (path, link) in &mut self.simulator.links {
            write_counters(path, link, self.tree, self.now)?;
        }
        Ok(())
    }

    /// Writes the state of a configured interface again, and that of these `subinterfaces`. If it
    /// goes up or down, all its subinterfaces follow.
    fn update_interface(&mut self, path: &Path, mut subinterfaces: Vec<Path>) -> Result<()> {
        if !is_configured(self.tree, path) {
            return Ok(());
        }
        let outage = self.simulator.link_outages.contains(path).then_some("DOWN");
        let was_up = self.simulator.links.get(path).map(|link| link.is_up);
        self.update_link(path, &name_of(path), outage)?;
        let link = &self.simulator.links[path];
        write_ethernet(path, link, self.tree)?;
        let outage = (!link.is_up).then_some("LOWER_LAYER_DOWN");
        if was_up != Some(link.is_up) {
            subinterfaces = configured_entries(self.tree, path, SUBINTERFACE);
        }
        for subinterface in subinterfaces {
            let name = format!("{}.{}", name_of(path), name_of(&subinterface));
            self.update_link(&subinterface, &name, outage)?;
        }
        Ok(())
    }

    /// `outage` is the status to show if the link has no carrier.
    fn update_link(&mut self, path: &Path, name: &str, outage: Option<&str>) -> Result<()> {
        let Self { simulator, tree, now } = self;
        let is_enabled = is_enabled(tree, path);
        let is_up = is_enabled && outage.is_none();
        let link = simulator.links.entry(path.clone()).or_insert_with(|| {
            simulator.last_index += 1;
            Link::new(simulator.seed, simulator.last_index, is_up, *now)
        });
        let admin_status = if is_enabled { "UP" } else { "DOWN" };
        let has_changed = link.is_up != is_up
            || read_text(tree, path, "state/admin-status") != Some(admin_status);
        link.is_ethernet = read_text(tree, path, "config/type") == Some("ethernetCsmacd");
        // Traffic up to this moment is counted at the old status and the old speed.
        link.advance(is_carrying(tree, path), *now);
        if has_changed {
            link.set_up(is_up, *now);
            write_counters(path, link, tree, *now)?;
        }
        let speed = link.is_ethernet.then(|| port_speed(tree, path));
        link.bits_per_second = speed.and_then(bits_per_second).unwrap_or(LOGICAL_BITS_PER_SECOND);
        let oper_status = outage.filter(|_| is_enabled).unwrap_or(admin_status);
        // A status that a client wrote stands until the link itself changes.
        let source = if has_changed { StateSource::Event } else { StateSource::Poll };
        write_state(tree, path, source, |entry| {
            let state = entry.container("state");
            state.text("name", name).uint("ifindex", link.index.into());
            state.text("admin-status", admin_status).text("oper-status", oper_status);
            state.uint("last-change", timeticks(link.changed_at.wall));
            state.flag("logical", !link.is_ethernet).flag("management", false).flag("cpu", false);
        })
    }
}

/// Reads the status in the tree, so that a link which a client declared down stops counting.
fn is_carrying(tree: &Tree, path: &Path) -> bool {
    read_text(tree, path, "state/oper-status") == Some("UP")
}

fn port_speed<'t>(tree: &'t Tree, path: &Path) -> &'t str {
    read_text(tree, path, "ethernet/config/port-speed").unwrap_or(DEFAULT_SPEED)
}

fn write_ethernet(path: &Path, link: &Link, tree: &mut Tree) -> Result<()> {
    if !link.is_ethernet {
        if read(tree, path, "ethernet/config").is_none() {
            return delete_state(tree, path, "ethernet");
        }
        for name in ETHERNET_STATE_ONLY {
            delete_state(tree, path, &format!("ethernet/state/{name}"))?;
        }
        return Ok(());
    }
    let hardware_address = link.mac_address();
    let address = read_text(tree, path, "ethernet/config/mac-address");
    let address = address.unwrap_or(&hardware_address).to_owned();
    let speed = port_speed(tree, path).to_owned();
    let duplex = read_text(tree, path, "ethernet/config/duplex-mode").unwrap_or("FULL").to_owned();
    write_state(tree, path, StateSource::Poll, |entry| {
        let state = entry.container("ethernet/state");
        state.text("hw-mac-address", &hardware_address).text("mac-address", &address);
        state.text("port-speed", &speed).text("negotiated-port-speed", &speed);
        state.text("duplex-mode", &duplex).text("negotiated-duplex-mode", &duplex);
        for name in ZERO_ETHERNET_COUNTERS {
            state.container("counters").uint(name, 0);
        }
    })
}

fn write_counters(path: &Path, link: &mut Link, tree: &mut Tree, now: Moment) -> Result<()> {
    link.advance(is_carrying(tree, path), now);
    write_state(tree, path, StateSource::Poll, |entry| link.add_counters(entry))
}

/// Writes the state of the addresses that have changed since `old`.
fn write_addresses(subinterface: &Path, old: &Tree, tree: &mut Tree) -> Result<()> {
    let changed = ADDRESSES.map(|list| changed_entries(old, tree, subinterface, list));
    for (address, _) in changed.into_iter().flatten().filter(|(_, is_kept)| *is_kept) {
        write_state(tree, &address, StateSource::Poll, |entry| {
            entry.container("state").text("origin", "STATIC").text("status", "PREFERRED");
        })?;
    }
    Ok(())
}

/// Reads names such as `SPEED_100MB` and `SPEED_25GB`.
fn bits_per_second(speed: &str) -> Option<f64> {
    let speed = speed.strip_prefix("SPEED_")?;
    let in_unit = |suffix, unit: f64| Some(speed.strip_suffix(suffix)?.parse::<f64>().ok()? * unit);
    in_unit("GB", 1e9).or_else(|| in_unit("MB", 1e6))
}
