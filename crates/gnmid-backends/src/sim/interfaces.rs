//! Interfaces and subinterfaces: status, addresses and counters.

use std::collections::BTreeMap;
use std::time::SystemTime;

use gnmid_schema::Path;
use gnmid_store::{Branch, EditError, StateSource, Tree};

use super::Unit;
use super::link::Link;
use super::outages::Outages;
use crate::openconfig::{ADDRESSES, INTERFACE, SUBINTERFACE, name_of, timeticks};
use crate::outline::{
    Outline, changed_entries, configured, is_enabled, read, read_text, report, retract,
};

pub(super) const POLLED: &[&str] =
    &["state/counters", "ethernet/state/counters", "subinterfaces/subinterface/state/counters"];

const DEFAULT_SPEED: &str = "SPEED_10GB";
/// What a link that is not an Ethernet port is taken to be capable of.
const LOGICAL_BITS_PER_SECOND: f64 = 1e8;
const QUIET_ETHERNET_COUNTERS: [&str; 6] = [
    "in-fragment-frames",
    "in-jabber-frames",
    "in-oversize-frames",
    "in-undersize-frames",
    "in-mac-pause-frames",
    "out-mac-pause-frames",
];

/// The links by path, so that an interface's subinterfaces follow it.
#[derive(Debug)]
pub(super) struct Interfaces {
    unit: Unit,
    links: BTreeMap<Path, Link>,
    last_index: u32,
    /// The interfaces without a carrier.
    pub(super) outages: Outages<Path>,
}

impl Interfaces {
    pub(super) fn new(unit: Unit) -> Self {
        Self { unit, links: BTreeMap::new(), last_index: 0, outages: Outages::default() }
    }

    pub(super) fn link(&self, path: &Path) -> Option<&Link> {
        self.links.get(path)
    }

    pub(super) fn ethernet_ports(&self) -> impl Iterator<Item = (&Path, &Link)> {
        self.links.iter().filter(|(_, link)| link.is_ethernet)
    }

    /// Follows a change of configuration, and returns the interfaces that it touched.
    pub(super) fn apply(
        &mut self,
        old: &Tree,
        new: &Tree,
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<Vec<Path>, EditError> {
        let mut changed = changed_entries(old, new, &Path::default(), INTERFACE);
        // Numbered in this order, Ethernet2 gets ifindex 2 rather than coming after Ethernet19.
        changed.sort_by_cached_key(|(path, _)| name_of(path).len());
        for (path, is_configured) in &changed {
            for (removed, _) in
                changed_entries(old, new, path, SUBINTERFACE).iter().filter(|(_, kept)| !kept)
            {
                self.links.remove(removed);
            }
            if !is_configured {
                self.links.remove(path);
                continue;
            }
            self.update(path, new, state, now)?;
        }
        Ok(changed.into_iter().map(|(path, _)| path).collect())
    }

    /// Describes an interface and its subinterfaces anew, if it is configured.
    pub(super) fn update(
        &mut self,
        path: &Path,
        config: &Tree,
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<(), EditError> {
        if !config.branch(path).is_some_and(Branch::is_configured) {
            return Ok(());
        }
        let outage = self.outages.has(path).then_some("DOWN");
        let is_up = self.update_link(path, &name_of(path), outage, state, now)?;
        self.update_ethernet(path, state)?;
        for subinterface in configured(config, path, SUBINTERFACE) {
            let name = format!("{}.{}", name_of(path), name_of(&subinterface));
            self.update_link(
                &subinterface,
                &name,
                (!is_up).then_some("LOWER_LAYER_DOWN"),
                state,
                now,
            )?;
            describe_addresses(&subinterface, state)?;
        }
        Ok(())
    }

    /// Clears the counters of an interface and its subinterfaces, or of all.
    pub(super) fn reset_counters(
        &mut self,
        interface: Option<&Path>,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), EditError> {
        let is_meant =
            |path: &Path| interface.is_none_or(|interface| path.0.starts_with(&interface.0));
        for (path, link) in self.links.iter_mut().filter(|(path, _)| is_meant(path)) {
            link.reset_counters(now);
            count(path, link, tree, now)?;
            report(tree, path, StateSource::Event, |entry| {
                entry.within("state/counters", |counters| {
                    counters.count("last-clear", timeticks(now));
                });
            })?;
        }
        Ok(())
    }

    /// Makes every link as if it had just come to be.
    pub(super) fn restart(&mut self, tree: &mut Tree, now: SystemTime) -> Result<(), EditError> {
        self.links.values_mut().for_each(|link| link.changed_at = now);
        self.reset_counters(None, tree, now)
    }

    /// Counts traffic up to now by the old status, since a client may have written a new one.
    pub(super) fn note_state(&mut self, old: &Tree, new: &Tree, now: SystemTime) {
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

    pub(super) fn poll(&mut self, tree: &mut Tree, now: SystemTime) -> Result<(), EditError> {
        self.links.iter_mut().try_for_each(|(path, link)| count(path, link, tree, now))
    }

    /// Returns whether the link is up. `outage` is its status for want of a carrier, if it has none.
    fn update_link(
        &mut self,
        path: &Path,
        name: &str,
        outage: Option<&str>,
        state: &mut Tree,
        now: SystemTime,
    ) -> Result<bool, EditError> {
        let is_enabled = is_enabled(state, path);
        let is_up = is_enabled && outage.is_none();
        let link = self.links.entry(path.clone()).or_insert_with(|| {
            self.last_index += 1;
            Link::new(self.unit, self.last_index, is_up, now)
        });
        let admin_status = if is_enabled { "UP" } else { "DOWN" };
        let is_news = link.is_up != is_up
            || read_text(state, path, "state/admin-status") != Some(admin_status);
        link.is_ethernet = read_text(state, path, "config/type") == Some("ethernetCsmacd");
        // Traffic up to this moment counts by the old status and the old speed.
        link.advance(is_carrying(state, path), now);
        if is_news {
            link.set_up(is_up, now);
            count(path, link, state, now)?;
        }
        let speed = read_text(state, path, "ethernet/config/port-speed").unwrap_or(DEFAULT_SPEED);
        link.bits_per_second =
            bits_per_second(speed).filter(|_| link.is_ethernet).unwrap_or(LOGICAL_BITS_PER_SECOND);
        let oper_status = outage.filter(|_| is_enabled).unwrap_or(admin_status);
        // A status that a client wrote stands until the link itself has news.
        let source = if is_news { StateSource::Event } else { StateSource::Poll };
        report(state, path, source, |entry| {
            entry.within("state", |state| {
                state.text("name", name).count("ifindex", link.index.into());
                state.text("admin-status", admin_status).text("oper-status", oper_status);
                state.count("last-change", timeticks(link.changed_at));
                state
                    .flag("logical", !link.is_ethernet)
                    .flag("management", false)
                    .flag("cpu", false);
            });
        })?;
        Ok(is_up)
    }

    fn update_ethernet(&self, path: &Path, state: &mut Tree) -> Result<(), EditError> {
        let Some(link) = self.links.get(path).filter(|link| link.is_ethernet) else {
            let is_mirrored = read(state, path, "ethernet/config").is_some();
            let made_up =
                ["hw-mac-address", "negotiated-port-speed", "negotiated-duplex-mode", "counters"];
            return match is_mirrored {
                true => made_up
                    .iter()
                    .try_for_each(|name| retract(state, path, &format!("ethernet/state/{name}"))),
                false => retract(state, path, "ethernet"),
            };
        };
        let setting = |name: &str, default: &str| {
            read_text(state, path, &format!("ethernet/config/{name}")).unwrap_or(default).to_owned()
        };
        let burnt_in = link.mac_address();
        let (address, speed) =
            (setting("mac-address", &burnt_in), setting("port-speed", DEFAULT_SPEED));
        let duplex = setting("duplex-mode", "FULL");
        report(state, path, StateSource::Poll, |entry| {
            entry.within("ethernet/state", |state| {
                state.text("hw-mac-address", &burnt_in).text("mac-address", &address);
                state.text("port-speed", &speed).text("negotiated-port-speed", &speed);
                state.text("duplex-mode", &duplex).text("negotiated-duplex-mode", &duplex);
                state.within("counters", |counters| {
                    for name in QUIET_ETHERNET_COUNTERS {
                        counters.count(name, 0);
                    }
                });
            });
        })
    }
}

/// Goes by the status in the tree, so that a link which a client declared down stops counting.
fn is_carrying(tree: &Tree, path: &Path) -> bool {
    read_text(tree, path, "state/oper-status") == Some("UP")
}

fn count(path: &Path, link: &mut Link, tree: &mut Tree, now: SystemTime) -> Result<(), EditError> {
    link.advance(is_carrying(tree, path), now);
    report(tree, path, StateSource::Poll, |entry: &mut Outline<'_>| {
        entry.within("state/counters", |counters| link.counters(counters));
        if link.is_ethernet {
            entry.within("ethernet/state/counters", |counters| {
                counters.count("in-crc-errors", link.frame_errors());
            });
        }
    })
}

fn describe_addresses(subinterface: &Path, state: &mut Tree) -> Result<(), EditError> {
    for address in ADDRESSES.map(|family| configured(state, subinterface, family)).concat() {
        report(state, &address, StateSource::Poll, |address| {
            address.within("state", |state| {
                state.text("origin", "STATIC").text("status", "PREFERRED");
            });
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
