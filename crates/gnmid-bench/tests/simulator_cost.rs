//! A small change to a simulated device, or to the faults, costs the same however much else there is.
//!
//! The measure is bytes allocated, which no other load can disturb.

#[path = "../src/in_process.rs"]
mod in_process;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use gnmi_proto::Client;
use gnmi_proto::gnmi::{self, GetRequest};
use gnmid_device::{Backend, Datastore, Device, Fleet, Moment, Prototype};
use gnmid_schema::Models;
use gnmid_server::{Options, ServerBuilder, Sockets};
use gnmid_sim::Scenario;
use gnmid_store::Tree;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tonic::transport::Endpoint;

const PORT: &str = "/interfaces/interface[name=Ethernet1]";
const BGP: &str = "/network-instances/network-instance[name=default]/protocols/protocol[identifier=BGP][name=BGP]/bgp";

type Costs = Vec<(String, u64)>;

fn allocated(work: impl FnOnce()) -> u64 {
    allocation_counter::measure(work).bytes_total
}

fn assert_alike(few: Costs, many: Costs) {
    for ((work, few), (_, many)) in few.into_iter().zip(many) {
        assert!(2 * many <= 3 * few, "{work} takes {few} bytes among few, and {many} among many");
    }
}

/// What the backend spends on each of `changes`, after it has started with `tree`.
fn costs(
    mut backend: Box<dyn Backend>,
    mut tree: Tree,
    changes: &[(String, Value)],
) -> Result<Costs> {
    let at = |second| Moment::after_epoch(Duration::from_secs(second));
    backend.apply(&Tree::new(tree.schema().clone()), &mut tree, at(0))?;
    let mut costs = Vec::new();
    for (path, value) in changes {
        let mut new = in_process::updated(&tree, path, value)?;
        let mut applied = Ok(());
        let cost = allocated(|| applied = backend.apply(&tree, &mut new, at(1)));
        applied?;
        costs.push((format!("setting {path} to {value}"), cost));
        tree = new;
    }
    Ok(costs)
}

#[test]
fn a_small_set_costs_the_simulator_and_the_filler_the_same_among_much_data() -> Result<()> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../yang/openconfig");
    let schema = in_process::schema(Models::default().folder(folder))?;
    let subinterface = format!("{PORT}/subinterfaces/subinterface[index=0]");
    let neighbor = format!("{BGP}/neighbors/neighbor[neighbor-address=10.0.0.1]");
    let address = |ip: &str| json!({"ip": ip, "config": {"prefix-length": 32}});
    let changes = [
        (format!("{PORT}/config/description"), json!("uplink")),
        (format!("{subinterface}/config/description"), json!("customer")),
        (format!("{subinterface}/config/enabled"), json!(false)),
        (format!("{subinterface}/ipv4/addresses"), json!({"address": [address("192.0.2.9")]})),
        (format!("{PORT}/subinterfaces"), json!({"subinterface": [{"index": 9999}]})),
        ("/interfaces/interface[name=new]/config/type".to_owned(), json!("ethernetCsmacd")),
        (format!("{neighbor}/config/enabled"), json!(false)),
        (format!("{neighbor}/afi-safis"), json!({"afi-safi": [{"afi-safi-name": "IPV4_UNICAST"}]})),
        (format!("{BGP}/global/config/router-id"), json!("192.0.2.99")),
        ("/components/component[name=card1]".to_owned(), json!({"config": {"name": "card1"}})),
        ("/components/component[name=new]".to_owned(), json!({"config": {"name": "new"}})),
        ("/lldp/config/enabled".to_owned(), json!(false)),
        ("/system/config/hostname".to_owned(), json!("core")),
    ];
    for is_filled in [false, true] {
        let mut scenario = Scenario::default();
        if is_filled {
            scenario.enable_filler(&schema);
        }
        let scenario = Arc::new(scenario);
        let measure = |size: usize| {
            let each = |make: &dyn Fn(usize) -> Value| Value::from_iter((0..size).map(make));
            let ip = |at| format!("10.0.{}.{}", at / 256, at % 256);
            let neighbor = |at| json!({"neighbor-address": ip(at), "config": {"peer-as": 1}});
            let empty = in_process::configured(&schema, &json!({}))?;
            let mut tree = gnmid_sim::Simulator::new(&schema, 1, 2).factory_config(empty);
            for (path, list, entries) in [
                (format!("{PORT}/subinterfaces"), "subinterface", each(&|at| json!({"index": at}))),
                (format!("{subinterface}/ipv4/addresses"), "address", each(&|at| address(&ip(at)))),
                (format!("{BGP}/neighbors"), "neighbor", each(&neighbor)),
                (
                    "/components".into(),
                    "component",
                    each(&|at| json!({"name": format!("card{at}")})),
                ),
            ] {
                tree = in_process::updated(&tree, &path, &json!({list: entries}))?;
            }
            costs(scenario.backend(&schema, 1, Some(2)), tree, &changes)
        };
        assert_alike(measure(30)?, measure(400)?);
    }
    Ok(())
}

#[test]
fn a_made_up_leafref_does_not_read_all_its_targets() -> Result<()> {
    let model = "module m { namespace urn:m; prefix m; list port { key id; leaf id { type uint32; }
      leaf peer { config false; type leafref { path ../../port/id; } } } }";
    let schema = in_process::schema(Models::default().text("m.yang", model))?;
    let mut scenario = Scenario::default();
    scenario.enable_filler(&schema);
    let scenario = Arc::new(scenario);
    let measure = |size| {
        let ports = Value::from_iter((0..size).map(|id| json!({"id": id})));
        let tree = in_process::configured(&schema, &json!({"port": ports}))?;
        costs(scenario.backend(&schema, 1, None), tree, &[("/port[id=9999]".into(), json!({}))])
    };
    assert_alike(measure(300)?, measure(1_500)?);
    Ok(())
}

/// The costs of one device's fault and calls, while so many others have a fault.
fn fault_costs(standing: u32) -> Result<Costs> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let _runtime = runtime.enter();
    let model = "module m { namespace urn:m; prefix m; leaf x { type uint8; default 1; } }";
    let schema = in_process::schema(Models::default().text("m.yang", model))?;
    let tree = in_process::configured(&schema, &json!({}))?;
    let first = Arc::new(Device::new(tree.clone(), Box::new(Datastore))?);
    let prototype = Prototype::of(&first);
    let fleet = Fleet::new(first, 1..=standing + 1, move |_| {
        Ok(prototype.device(tree.clone(), Box::new(Datastore), |_| Ok(()))?)
    });
    let options = Options::default();
    let sockets = Sockets::bind(Vec::new(), &options)?;
    let builder = ServerBuilder::for_fleet(Arc::new(fleet), Vec::new(), options)?;
    let server = builder.start(sockets, None, None);

    let faults = server.faults();
    let set = |number| {
        let name = Fleet::name_of(number);
        faults.set(name.clone(), r#"{"status": {}, "rpc": ["get"]}"#, &[name]).is_ok()
    };
    assert!((2..=standing + 1).all(set));
    let mut pipe = Some(server.connect());
    let connector = tower::service_fn(move |_| {
        std::future::ready(pipe.take().map(TokioIo::new).ok_or("there is one connection"))
    });
    let endpoint = Endpoint::from_static("http://localhost");
    let mut client = Client::new(runtime.block_on(endpoint.connect_with_connector(connector))?);
    let mut get = || {
        let request = GetRequest { path: vec![gnmi::Path::default()], ..Default::default() };
        runtime.block_on(client.get(request)).is_ok()
    };
    assert!(get());
    let setting = allocated(|| assert!(set(1)));
    assert!(!get());
    // This reports the strike, which otherwise falls to either of two threads.
    assert!(faults.clear("absent").is_ok());
    let clearing = allocated(|| assert!(faults.clear("device1").is_ok()));
    // Now and then a call pays for a connection's new buffer.
    let calling = (0..5).map(|_| allocated(|| assert!(get()))).min().unwrap_or_default();
    let costs = [("setting", setting), ("clearing", clearing), ("a call", calling)];
    Ok(costs.map(|(work, cost)| (work.to_owned(), cost)).into())
}

#[test]
fn one_fault_costs_the_same_however_many_stand() -> Result<()> {
    assert_alike(fault_costs(40)?, fault_costs(2_000)?);
    Ok(())
}
