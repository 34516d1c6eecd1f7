//! The simulator skips names that the models lack, so only a test can find a misspelt one.

#[path = "../../../../tests/support/trace_log.rs"]
mod trace_log;

use std::sync::Arc;
use std::time::Duration;

use gnmid_codec::Document;
use gnmid_device::by_name::entry_path;
use gnmid_device::by_name::openconfig::INTERFACE;
use gnmid_device::{Backend, Incident, Moment, Transition};
use gnmid_schema::{Models, Path};
use gnmid_store::{Data, Tree};

use super::{Simulator, has_hostname};

/// What the factory configuration lacks to reach every part of the simulator.
const CONFIG: &str = "
interfaces:
  interface:
    - name: Ethernet2
      config: {enabled: false}
    - name: bundle
      config: {name: bundle, type: ieee8023adLag}
      ethernet: {config: {port-speed: SPEED_1GB}}
      subinterfaces:
        subinterface:
          - index: 0
            ipv4: {addresses: {address: [{ip: 192.0.2.2, config: {prefix-length: 24}}]}}
            ipv6: {addresses: {address: [{ip: '2001:db8::2', config: {prefix-length: 64}}]}}
    - name: loopback
      config: {name: loopback, type: softwareLoopback}
components:
  component:
    - name: PowerSupply2
      power-supply: {config: {enabled: false}}
";

fn run_every_part() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../yang/openconfig");
    let schema = Arc::new(Models::default().folder(folder).load().unwrap());
    let empty = Tree::new(schema.clone());
    let mut simulator = Simulator::new(&schema, 1, 2);
    let mut transaction = simulator.factory_config(empty.clone()).transaction();
    let config = Document::yaml(CONFIG).unwrap().decode(&schema).unwrap();
    transaction.update(&Path::default(), Data::Branch(config)).unwrap();
    let mut tree = transaction.finish().unwrap();
    assert!(has_hostname(&tree));

    let now = Moment::after_epoch(Duration::from_secs(60));
    simulator.apply(&empty, &mut tree, Moment::after_epoch(Duration::ZERO)).unwrap();
    simulator.poll(&simulator.polled(), &mut tree, now).unwrap();
    let port = entry_path(&schema, INTERFACE, "bundle").unwrap();
    for incident in [
        Incident::Link(port, Transition::Down),
        Incident::Session("192.0.2.11".to_owned(), Transition::Down),
        Incident::CounterReset(None),
    ] {
        simulator.inject(&incident, &mut tree, now).unwrap();
    }
    simulator.reboot(&mut tree, now).unwrap();
}

#[test]
fn only_known_names_are_skipped_on_the_built_in_models() {
    let expected = [
        // Upstream OpenConfig has this leaf.
        "the models lack model-name in /components/component/state",
        // The same code finds these in an interface, and `status` in an IPv6 address.
        "the models lack type in /interfaces/interface/subinterfaces/subinterface/config",
        "the models lack carrier-transitions in /interfaces/interface/subinterfaces/subinterface/state/counters",
        "the models lack in-fcs-errors in /interfaces/interface/subinterfaces/subinterface/state/counters",
        "the models lack status in /interfaces/interface/subinterfaces/subinterface/ipv4/addresses/address/state",
    ];
    trace_log::assert_logs(run_every_part, &expected);
}
