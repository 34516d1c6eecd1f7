//! The backend skips names that the models lack, so only a test can find a misspelt one.

#[path = "../../../tests/support/trace_log.rs"]
mod trace_log;

use std::sync::Arc;
use std::time::Duration;

use gnmid_device::by_name::openconfig::{INTERFACE, SYSTEM};
use gnmid_device::by_name::schema_nodes;
use gnmid_schema::Models;
use gnmid_store::Tree;
use rtnetlink::packet_route::link::{LinkLayerType, Stats64};

use crate::address::Address;
use crate::link::Link;
use crate::{interfaces, system};

fn write_every_leaf() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../yang/openconfig");
    let schema = Arc::new(Models::default().folder(folder).load().unwrap());
    let mut tree = Tree::new(schema.clone()).transaction().finish().unwrap();
    let now = gnmid_device::Moment::after_epoch(Duration::from_secs(60));
    let link = Link {
        name: "eth0".to_owned(),
        alias: b"uplink".to_vec(),
        layer: LinkLayerType::Ether,
        mac: vec![2; 6],
        permanent_mac: vec![2; 6],
        counters: Some(Stats64::default()),
        carrier_changes: Some(1),
        addresses: ["192.0.2.1", "2001:db8::1"]
            .map(|ip| Address::new(1, ip.parse().unwrap(), 24))
            .into(),
        changed_at: Some(now.wall),
        ..Link::default()
    };
    let observed = interfaces::observe(&schema, &link).unwrap();
    observed.sync(None, &mut tree).unwrap();
    interfaces::write_counters(&mut tree, &observed.path, &link).unwrap();
    let mut system = system::System::default();
    system.sync_hostname(&mut tree).unwrap();
    system.poll(|_| true, &mut tree, now).unwrap();
    for (base, polled) in [(INTERFACE, interfaces::POLLED), (SYSTEM, system::POLLED)] {
        assert_eq!(schema_nodes(&schema, base, polled).len(), polled.len(), "{base}");
    }
}

#[test]
fn only_known_names_are_skipped_on_the_built_in_models() {
    let expected = [
        // Upstream OpenConfig has these containers.
        "the models lack nice in /system/cpus/cpu/state",
        "the models lack wait in /system/cpus/cpu/state",
        "the models lack hardware-interrupt in /system/cpus/cpu/state",
        "the models lack software-interrupt in /system/cpus/cpu/state",
        // The same code finds it in an IPv6 address.
        "the models lack status in /interfaces/interface/subinterfaces/subinterface/ipv4/addresses/address/state",
    ];
    trace_log::assert_logs(write_every_leaf, &expected);
}
