//! Links, written to the tree as OpenConfig's interfaces.

use std::net::IpAddr;

use gnmid_device::by_name::openconfig::{INTERFACE, timeticks};
use gnmid_device::by_name::{DataBuilder, entry_path, write_state};
use gnmid_schema::{Path, Schema};
use gnmid_store::{EditError, StateSource, Tree};

use crate::address::Address;
use crate::link::{Link, printable};
use crate::observed::ObservedState;

pub(crate) const POLLED: &[&str] = &["state/counters", "ethernet/state/counters"];
/// The subinterface that holds a link's own addresses.
pub(crate) const UNTAGGED: &str = "0";

/// `None` if the models have no place for it.
pub(crate) fn observe(schema: &Schema, link: &Link) -> Option<ObservedState> {
    let path = entry_path(schema, INTERFACE, &link.name)?;
    let mut config = DataBuilder::new(schema, path.node());
    let mut state = DataBuilder::new(schema, path.node());
    add_config(&mut config, link);
    add_state(&mut state, link);
    Some(ObservedState { path, config: config.finish(), state: state.finish() })
}

fn add_config(entry: &mut DataBuilder<'_>, link: &Link) {
    add_settings(entry.container("config"), link);
    let subinterface = entry.container("subinterfaces").entry("subinterface", &[UNTAGGED]);
    for address in link.distinct_addresses().into_iter().filter(|one| one.is_configuration()) {
        add_address(subinterface, address, "config");
    }
}

fn add_state(entry: &mut DataBuilder<'_>, link: &Link) {
    let state = entry.container("state").flag("logical", link.is_logical());
    add_settings(state, link);
    add_status(state, link);
    if link.is_ethernet() {
        let ethernet = entry.container("ethernet/state");
        ethernet.text("mac-address", &hexadecimal(&link.mac));
        ethernet.text("hw-mac-address", &hexadecimal(&link.permanent_mac));
    }
    let subinterface = entry.container("subinterfaces").entry("subinterface", &[UNTAGGED]);
    add_status(subinterface.container("state").text("index", UNTAGGED), link);
    for address in link.distinct_addresses() {
        let state = add_address(subinterface, address, "state");
        state.text("origin", address.origin()).text("status", address.status());
    }
}

/// An MTU beyond the model's 16 bits, as loopback's is, is left out.
fn add_settings(container: &mut DataBuilder<'_>, link: &Link) {
    container.text("name", &link.name).text("type", &format!("iana-if-type:{}", link.iana_type()));
    container.flag("enabled", link.is_enabled()).uint("mtu", link.mtu.into());
    if !link.alias.is_empty() {
        container.text("description", &printable(&link.alias));
    }
}

fn add_status(state: &mut DataBuilder<'_>, link: &Link) {
    state.text("name", &link.name).uint("ifindex", link.index.into());
    state.text("admin-status", if link.is_enabled() { "UP" } else { "DOWN" });
    state.text("oper-status", link.oper_status());
    if let Some(time) = link.changed_at {
        state.uint("last-change", timeticks(time));
    }
}

/// Returns the `container` of the address's entry.
fn add_address<'b, 's>(
    subinterface: &'b mut DataBuilder<'s>,
    address: &Address,
    container: &str,
) -> &'b mut DataBuilder<'s> {
    let ip = ip_text(address.ip);
    let family = if address.ip.is_ipv4() { "ipv4/addresses" } else { "ipv6/addresses" };
    let leaves = subinterface.container(family).entry("address", &[&ip]).container(container);
    leaves.text("ip", &ip).uint("prefix-length", address.prefix_length().into())
}

/// OpenConfig's pattern for IPv6 has no dotted form.
pub(crate) fn ip_text(ip: IpAddr) -> String {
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
pub(crate) fn write_counters(tree: &mut Tree, path: &Path, link: &Link) -> Result<(), EditError> {
    let Some(kernel) = &link.counters else { return Ok(()) };
    write_state(tree, path, StateSource::Poll, |entry| {
        let counters = entry.container("state/counters");
        counters.uint("in-octets", kernel.rx_bytes).uint("out-octets", kernel.tx_bytes);
        counters.uint("in-pkts", kernel.rx_packets).uint("out-pkts", kernel.tx_packets);
        counters.uint("in-errors", kernel.rx_errors).uint("out-errors", kernel.tx_errors);
        counters.uint("in-discards", kernel.rx_dropped.wrapping_add(kernel.rx_missed_errors));
        counters.uint("out-discards", kernel.tx_dropped);
        counters.uint("in-multicast-pkts", kernel.multicast);
        counters.uint("in-fcs-errors", kernel.rx_crc_errors);
        if let Some(changes) = link.carrier_changes {
            counters.uint("carrier-transitions", changes.into());
        }
        if link.is_ethernet() {
            entry.container("ethernet/state/counters").uint("in-crc-errors", kernel.rx_crc_errors);
        }
    })
}
