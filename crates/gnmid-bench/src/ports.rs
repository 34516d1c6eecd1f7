//! OpenConfig configurations of many ports.

use std::net::Ipv4Addr;
use std::ops::Range;

use serde_json::{Value, json};

/// Ports with an address each, all attached to the default network instance.
pub(crate) fn routed(ports: Range<usize>) -> Value {
    json!({
        "openconfig-interfaces:interfaces": {
            "interface": Vec::from_iter(ports.clone().map(routed_port)),
        },
        "openconfig-network-instance:network-instances": {"network-instance": [{
            "name": "default",
            "config": {
                "name": "default",
                "type": "openconfig-network-instance-types:DEFAULT_INSTANCE",
            },
            "interfaces": {"interface": Vec::from_iter(ports.map(attachment))},
        }]},
    })
}

/// Ports with no more than gnxi's models have: they lack addresses and network instances.
/// They lack interface types too, which current models demand.
pub(crate) fn plain(ports: Range<usize>, has_types: bool) -> Value {
    let entries = Vec::from_iter(ports.map(|port| plain_port(port, has_types)));
    json!({"openconfig-interfaces:interfaces": {"interface": entries}})
}

fn plain_port(port: usize, has_type: bool) -> Value {
    let mut config =
        json!({"name": name(port), "description": description(port), "mtu": 9000, "enabled": true});
    if has_type {
        config["type"] = "iana-if-type:ethernetCsmacd".into();
    }
    json!({
        "name": name(port),
        "config": config,
        "subinterfaces": {"subinterface": [{"index": 0, "config": {"index": 0}}]},
    })
}

pub(crate) fn routed_port(port: usize) -> Value {
    let ip = Ipv4Addr::from_bits((10 << 24) + 2 * port as u32).to_string();
    let mut entry = plain_port(port, true);
    entry["subinterfaces"]["subinterface"][0]["openconfig-if-ip:ipv4"] =
        json!({"addresses": {"address": [{"ip": ip, "config": {"ip": ip, "prefix-length": 31}}]}});
    entry
}

/// The network instance's reference to a port.
pub(crate) fn attachment(port: usize) -> Value {
    let id = format!("{}.0", name(port));
    json!({"id": id, "config": {"id": id, "interface": name(port), "subinterface": 0}})
}

pub(crate) fn description(number: usize) -> String {
    format!("link {number}")
}

pub(crate) fn port_path(port: usize) -> String {
    format!("/interfaces/interface[name={}]", name(port))
}

pub(crate) fn description_path(port: usize) -> String {
    port_path(port) + "/config/description"
}

pub(crate) fn attachment_path(port: usize) -> String {
    let instance = "/network-instances/network-instance[name=default]";
    format!("{instance}/interfaces/interface[id={}.0]", name(port))
}

fn name(port: usize) -> String {
    format!("Ethernet{port}")
}
