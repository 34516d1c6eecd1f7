//! The configuration that the simulator starts with.

use gnmid_schema::{NodeId, Path};
use gnmid_store::Tree;

use crate::openconfig::SYSTEM;
use crate::outline::{Outline, read};

const ROUTER_ID: &str = "192.0.2.1";
const LOCAL_AS: u64 = 64_496;
const PEERS: [(&str, u64, &str); 2] =
    [("192.0.2.11", 64_501, "IPV4_UNICAST"), ("2001:db8::12", 64_502, "IPV6_UNICAST")];

type Fill<'a> = &'a dyn Fn(&mut Outline<'_>);

/// Adds each part that the loaded models accept. Nothing refers to a port, so any can be deleted.
pub(super) fn configure(mut tree: Tree, ports: u32) -> Tree {
    let schema = tree.schema().clone();
    let parts: [(&str, Fill<'_>); 3] = [
        ("openconfig-system:system", &system),
        ("openconfig-network-instance:network-instances", &routing),
        ("openconfig-interfaces:interfaces", &|interfaces| add_ports(interfaces, ports)),
    ];
    for (top, fill) in
        parts.into_iter().filter(|(top, _)| schema.child(NodeId::ROOT, top).is_some())
    {
        let mut outline = Outline::new(&schema, NodeId::ROOT);
        outline.within(top, fill);
        let mut transaction = tree.transaction();
        match transaction
            .update(&Path::default(), outline.finish())
            .and_then(|()| transaction.finish())
        {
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
    let mut outline = Outline::new(tree.schema(), NodeId::ROOT);
    outline.within(SYSTEM, |system| {
        system.within("config", |config| {
            config.text("hostname", name);
        });
    });
    let mut transaction = tree.transaction();
    let written = transaction.update(&Path::default(), outline.finish());
    written.and_then(|()| transaction.finish()).unwrap_or(tree)
}

/// Whether `tree` is configured with a host name.
pub fn has_hostname(tree: &Tree) -> bool {
    read(tree, &Path::default(), &format!("{SYSTEM}/config/hostname")).is_some()
}

fn system(system: &mut Outline<'_>) {
    system.within("config", |config| {
        config.text("hostname", "gnmid");
    });
    system.within("clock/config", |config| {
        config.text("timezone-name", "Etc/UTC");
    });
}

fn add_ports(interfaces: &mut Outline<'_>, ports: u32) {
    for number in 1..=ports {
        interfaces.entry("interface", &[&format!("Ethernet{number}")], |interface| {
            interface.within("config", |config| {
                config.text("type", "iana-if-type:ethernetCsmacd").count("mtu", 1500);
            });
        });
    }
}

fn routing(instances: &mut Outline<'_>) {
    instances.entry("network-instance", &["default"], |instance| {
        instance.within("config", |config| {
            config.text("type", "DEFAULT_INSTANCE").text("router-id", ROUTER_ID);
        });
        instance.within("protocols", |protocols| {
            protocols.entry("protocol", &["BGP", "BGP"], |protocol| {
                protocol.within("bgp", bgp);
            });
        });
    });
}

fn bgp(bgp: &mut Outline<'_>) {
    bgp.within("global/config", |config| {
        config.count("as", LOCAL_AS).text("router-id", ROUTER_ID);
    });
    bgp.within("neighbors", |neighbors| {
        for (address, peer_as, family) in PEERS {
            neighbors.entry("neighbor", &[address], |neighbor| peer(neighbor, peer_as, family));
        }
    });
}

fn peer(neighbor: &mut Outline<'_>, peer_as: u64, family: &str) {
    neighbor.within("config", |config| {
        config.count("peer-as", peer_as);
    });
    neighbor.within("afi-safis", |families| {
        families.entry("afi-safi", &[family], |family| {
            family.within("config", |config| {
                config.flag("enabled", true);
            });
        });
    });
}
