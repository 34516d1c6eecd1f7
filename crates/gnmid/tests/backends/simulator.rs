//! The simulator, on other models than OpenConfig's own.

use std::sync::Arc;
use std::time::Duration;

use gnmid_device::by_name::openconfig::INTERFACE;
use gnmid_device::by_name::{entry_path, read_text};
use gnmid_device::{Backend, Moment};
use gnmid_schema::Models;
use gnmid_sim::Simulator;
use gnmid_store::Tree;

#[test]
fn what_other_models_have_in_another_form_is_skipped() {
    let model = "module openconfig-interfaces { namespace urn:i; prefix i;
      container interfaces { list interface { key name; leaf name { type string; }
        container config { leaf type { type string; } leaf mtu { config false; type uint16; } }
        container state { leaf ifindex { type uint32; } leaf oper-status { config false; type string; }
          leaf counters { config false; type string; } }
        container ethernet { leaf speed { type string; } } } } }";
    let schema = Arc::new(Models::default().text("i.yang", model).load().unwrap());
    let empty = Tree::new(schema.clone());
    let mut simulator = Simulator::new(&schema, 1, 1);
    let mut tree = simulator.factory_config(empty.clone());
    simulator.apply(&empty, &mut tree, Moment::after_epoch(Duration::ZERO)).unwrap();
    let port = entry_path(&schema, INTERFACE, "Ethernet1").unwrap();
    assert_eq!(read_text(&tree, &port, "state/oper-status"), Some("UP"));
}
