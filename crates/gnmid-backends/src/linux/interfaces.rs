//! Links, written to the tree as OpenConfig's interfaces.

use std::net::IpAddr;

use gnmid_schema::{Path, Schema};
use gnmid_store::{Data, EditError, StateSource, Tree};

use super::address::Address;
use super::link::{Link, legible};
use super::portrait::Portrait;
use crate::openconfig::{INTERFACE, timeticks};
use crate::outline::{Outline, entry_path, report};

pub(super) const POLLED: &[&str] = &["state/counters", "ethernet/state/counters"];
/// The subinterface that holds a link's own addresses.
pub(super) const UNTAGGED: &str = "0";

pub(super) fn path_of(schema: &Schema, link: &Link) -> Option<Path> {
    entry_path(schema, INTERFACE, &link.name)
}

/// `None` if the models have no place for it.
pub(super) fn portray(schema: &Schema, link: &Link) -> Option<Portrait> {
    let path = path_of(schema, link)?;
    let outline = |fill: fn(&mut Outline<'_>, &Link)| -> Data {
        let mut entry = Outline::new(schema, path.node());
        fill(&mut entry, link);
        entry.finish()
    };
    Some(Portrait { config: outline(configuration), state: outline(state), path })
}

fn configuration(entry: &mut Outline<'_>, link: &Link) {
    entry.within("config", |config| settings(config, link));
    untagged(entry, |subinterface| {
        for address in link.distinct_addresses().into_iter().filter(|one| one.is_configuration()) {
            describe_address(subinterface, address, "config", |_| {});
        }
    });
}

fn state(entry: &mut Outline<'_>, link: &Link) {
    entry.within("state", |state| {
        settings(state, link);
        status(state, link);
        state.flag("logical", link.is_logical());
    });
    if link.is_ethernet() {
        entry.within("ethernet/state", |state| {
            state.text("mac-address", &hexadecimal(&link.mac));
            state.text("hw-mac-address", &hexadecimal(&link.permanent_mac));
        });
    }
    untagged(entry, |subinterface| {
        subinterface.within("state", |state| status(state.text("index", UNTAGGED), link));
        for address in link.distinct_addresses() {
            describe_address(subinterface, address, "state", |state| {
                state.text("origin", address.origin()).text("status", address.status());
            });
        }
    });
}

/// An MTU beyond the model's 16 bits, as loopback's is, is left out.
fn settings(container: &mut Outline<'_>, link: &Link) {
    container.text("name", &link.name).text("type", &format!("iana-if-type:{}", link.iana_type()));
    container.flag("enabled", link.is_enabled()).count("mtu", link.mtu.into());
    if !link.alias.is_empty() {
        container.text("description", &legible(&link.alias));
    }
}

fn status(state: &mut Outline<'_>, link: &Link) {
    state.text("name", &link.name).count("ifindex", link.index.into());
    state.text("admin-status", if link.is_enabled() { "UP" } else { "DOWN" });
    state.text("oper-status", link.oper_status());
    if let Some(time) = link.changed_at {
        state.count("last-change", timeticks(time));
    }
}

fn untagged(entry: &mut Outline<'_>, fill: impl FnOnce(&mut Outline<'_>)) {
    entry.within("subinterfaces", |subinterfaces| {
        subinterfaces.entry("subinterface", &[UNTAGGED], fill);
    });
}

fn describe_address(
    subinterface: &mut Outline<'_>,
    address: &Address,
    container: &str,
    fill: impl FnOnce(&mut Outline<'_>),
) {
    let ip = spell(address.ip);
    let family = if address.ip.is_ipv4() { "ipv4/addresses" } else { "ipv6/addresses" };
    subinterface.within(family, |addresses| {
        addresses.entry("address", &[&ip], |entry| {
            entry.within(container, |leaves| {
                fill(leaves.text("ip", &ip).count("prefix-length", address.prefix_length().into()));
            });
        });
    });
}

/// OpenConfig's pattern for IPv6 has no dotted form.
pub(super) fn spell(ip: IpAddr) -> String {
    match ip {
        IpAddr::V6(ip) if ip.to_ipv4_mapped().is_some() => {
            let [.., high, low] = ip.segments();
            format!("::ffff:{high:x}:{low:x}")
        }
        _ => ip.to_string(),
    }
}

fn hexadecimal(mac: &[u8]) -> String {
    mac.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":")
}

/// Writes the counters of `link` to the interface at `path`.
pub(super) fn count(tree: &mut Tree, path: &Path, link: &Link) -> Result<(), EditError> {
    let Some(kernel) = &link.counters else { return Ok(()) };
    let counts = [
        ("in-octets", kernel.rx_bytes),
        ("in-pkts", kernel.rx_packets),
        ("in-multicast-pkts", kernel.multicast),
        ("in-discards", kernel.rx_dropped.wrapping_add(kernel.rx_missed_errors)),
        ("in-errors", kernel.rx_errors),
        ("in-fcs-errors", kernel.rx_crc_errors),
        ("out-octets", kernel.tx_bytes),
        ("out-pkts", kernel.tx_packets),
        ("out-discards", kernel.tx_dropped),
        ("out-errors", kernel.tx_errors),
    ];
    let transitions = link.carrier_changes.map(|count| ("carrier-transitions", count.into()));
    report(tree, path, StateSource::Poll, |entry| {
        entry.within("state/counters", |counters| {
            for (name, count) in counts.into_iter().chain(transitions) {
                counters.count(name, count);
            }
        });
        if link.is_ethernet() {
            entry.within("ethernet/state/counters", |counters| {
                counters.count("in-crc-errors", kernel.rx_crc_errors);
            });
        }
    })
}
