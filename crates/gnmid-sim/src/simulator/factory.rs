//! The configuration that the simulator starts with.

use gnmid_device::by_name::openconfig::SYSTEM;
use gnmid_device::by_name::{DataBuilder, path_below, read};
use gnmid_schema::Path;
use gnmid_store::{EditError, Tree};

const ROUTER_ID: &str = "192.0.2.1";
const LOCAL_AS: u64 = 64_496;
const PEERS: [(&str, u64, &str); 2] =
    [("192.0.2.11", 64_501, "IPV4_UNICAST"), ("2001:db8::12", 64_502, "IPV6_UNICAST")];

type Fill<'a> = &'a dyn Fn(&mut DataBuilder<'_>);

/// Adds each part that the loaded models accept. Nothing refers to a port, so any can be deleted.
pub(super) fn configure(mut tree: Tree, ports: u32) -> Tree {
    let parts: [(&str, Fill<'_>); 3] = [
        (SYSTEM, &add_system),
        ("openconfig-network-instance:network-instances", &add_routing),
        ("openconfig-interfaces:interfaces", &|interfaces| add_ports(interfaces, ports)),
    ];
    for (top, fill) in parts {
        match with_config(&tree, top, fill) {
            Ok(configured) => tree = configured,
            Err(error) => tracing::warn!(
                "the simulator starts without /{top}, which these models refuse: {error}"
            ),
        }
    }
    tree
}

/// `tree` with this host name, if its models have a place for one and accept it.
pub fn with_hostname(tree: Tree, name: &str) -> Tree {
    let named = with_config(&tree, SYSTEM, &|system| {
        system.container("config").text("hostname", name);
    });
    named.unwrap_or(tree)
}

/// Whether `tree` is configured with a host name.
pub fn has_hostname(tree: &Tree) -> bool {
    read(tree, &Path::default(), &format!("{SYSTEM}/config/hostname")).is_some()
}

/// `tree` with the configuration that `fill` builds in the container `top`, if the models have it.
fn with_config(tree: &Tree, top: &str, fill: Fill<'_>) -> Result<Tree, EditError> {
    let Some(top) = path_below(tree.schema(), &Path::default(), top) else {
        return Ok(tree.clone());
    };
    let mut builder = DataBuilder::for_config(tree.schema(), top.node());
    fill(&mut builder);
    let mut transaction = tree.transaction();
    transaction.update(&top, builder.finish())?;
    transaction.finish()
}

fn add_system(system: &mut DataBuilder<'_>) {
    system.container("config").text("hostname", "gnmid");
    system.container("clock/config").text("timezone-name", "Etc/UTC");
}

fn add_ports(interfaces: &mut DataBuilder<'_>, ports: u32) {
    for number in 1..=ports {
        let port = interfaces.entry("interface", &[&format!("Ethernet{number}")]);
        port.container("config").text("type", "iana-if-type:ethernetCsmacd").uint("mtu", 1500);
    }
}

fn add_routing(instances: &mut DataBuilder<'_>) {
    let instance = instances.entry("network-instance", &["default"]);
    instance.container("config").text("type", "DEFAULT_INSTANCE").text("router-id", ROUTER_ID);
    let bgp = instance.container("protocols").entry("protocol", &["BGP", "BGP"]).container("bgp");
    bgp.container("global/config").uint("as", LOCAL_AS).text("router-id", ROUTER_ID);
    for (address, peer_as, family) in PEERS {
        let neighbor = bgp.container("neighbors").entry("neighbor", &[address]);
        neighbor.container("config").uint("peer-as", peer_as);
        let family = neighbor.container("afi-safis").entry("afi-safi", &[family]);
        family.container("config").flag("enabled", true);
    }
}
