//! A network interface, as the kernel describes it.

use std::time::SystemTime;

use rtnetlink::packet_core::{Emitable, NlasIterator, ParseableParametrized};
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::link::{
    LinkAttribute, LinkFlags, LinkHeader, LinkLayerType, State, Stats64,
};

use crate::address::Address;
use crate::netlink::until_nul;

const IFLA_IFNAME: u16 = 3;
const IFLA_LINKINFO: u16 = 18;
pub(crate) const IFLA_IFALIAS: u16 = 20;
const IFLA_AF_SPEC: u16 = 26;
const IFLA_INFO_KIND: u16 = 1;

#[derive(Clone, Debug, Default)]
pub(crate) struct Link {
    pub(crate) index: u32,
    pub(crate) name: String,
    /// The kernel takes any bytes.
    pub(crate) alias: Vec<u8>,
    pub(crate) mtu: u32,
    pub(crate) mac: Vec<u8>,
    pub(crate) permanent_mac: Vec<u8>,
    pub(crate) counters: Option<Stats64>,
    pub(crate) carrier_changes: Option<u32>,
    pub(crate) addresses: Vec<Address>,
    /// When its operational status was last seen to change.
    pub(crate) changed_at: Option<SystemTime>,
    /// The driver of a virtual link, such as `veth`.
    pub(crate) driver: Option<String>,
    pub(crate) layer: LinkLayerType,
    pub(crate) flags: LinkFlags,
    pub(crate) state: Option<State>,
}

impl Link {
    /// Reads a link message, attribute by attribute, so that an odd one does not hide the link.
    /// Bridges and wireless drivers send partial messages of their own, which give `None`.
    pub(crate) fn parse(payload: &[u8]) -> Option<Self> {
        let header = LinkHeader::parse(payload).ok()?;
        let LinkHeader { index, flags, link_layer_type: layer, interface_family, .. } = header;
        let mut link = Self { index, flags, layer, ..Self::default() };
        let mut mtu = None;
        for raw in NlasIterator::new(payload.get(header.buffer_len()..)?).map_while(Result::ok) {
            match raw.kind() {
                IFLA_IFNAME => link.name = printable(until_nul(raw.value())),
                IFLA_IFALIAS => link.alias = until_nul(raw.value()).to_vec(),
                IFLA_LINKINFO => link.driver = driver(raw.value()),
                // It is the bulk of the message, and of no use here.
                IFLA_AF_SPEC => {}
                _ => match LinkAttribute::parse_with_param(&raw, interface_family) {
                    Ok(LinkAttribute::Mtu(bytes)) => mtu = Some(bytes),
                    Ok(LinkAttribute::Address(mac)) => link.mac = mac,
                    Ok(LinkAttribute::PermAddress(mac)) => link.permanent_mac = mac,
                    Ok(LinkAttribute::OperState(state)) => link.state = Some(state),
                    Ok(LinkAttribute::Stats64(counters)) => link.counters = Some(counters),
                    Ok(LinkAttribute::CarrierChanges(count)) => link.carrier_changes = Some(count),
                    _ => {}
                },
            }
        }
        (interface_family == AddressFamily::Unspec).then_some(Self { mtu: mtu?, ..link })
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.flags.contains(LinkFlags::Up)
    }

    pub(crate) fn is_loopback(&self) -> bool {
        self.layer == LinkLayerType::Loopback
    }

    pub(crate) fn is_logical(&self) -> bool {
        self.driver.is_some() || self.is_loopback()
    }

    /// Whether OpenConfig gives its type an `ethernet` container.
    pub(crate) fn is_ethernet(&self) -> bool {
        matches!(self.iana_type(), "ethernetCsmacd" | "ieee8023adLag")
    }

    pub(crate) fn iana_type(&self) -> &'static str {
        match (self.driver.as_deref(), self.layer) {
            (_, LinkLayerType::Loopback) => "softwareLoopback",
            (Some("bridge"), _) => "bridge",
            (Some("bond" | "team"), _) => "ieee8023adLag",
            (Some("vlan"), _) => "l2vlan",
            (Some("dummy" | "ifb" | "vrf"), _) => "propVirtual",
            (Some("tun"), LinkLayerType::Ether) => "ethernetCsmacd",
            (
                Some(
                    "tun" | "vxlan" | "geneve" | "gre" | "gretap" | "ip6gre" | "ip6gretap" | "ipip"
                    | "ip6tnl" | "sit" | "vti" | "vti6" | "xfrm" | "wireguard",
                ),
                _,
            ) => "tunnel",
            (_, LinkLayerType::Ether) => "ethernetCsmacd",
            (_, LinkLayerType::Infiniband) => "infiniband",
            (_, LinkLayerType::Ppp) => "ppp",
            _ => "other",
        }
    }

    pub(crate) fn oper_status(&self) -> &'static str {
        match self.state {
            _ if !self.is_enabled() => "DOWN",
            Some(State::Up) => "UP",
            Some(State::Down) => "DOWN",
            Some(State::LowerLayerDown) => "LOWER_LAYER_DOWN",
            Some(State::Dormant) => "DORMANT",
            Some(State::Testing) => "TESTING",
            Some(State::NotPresent) => "NOT_PRESENT",
            // Loopback and many tunnels keep no state, but have a carrier.
            _ if self.flags.contains(LinkFlags::LowerUp) => "UP",
            _ => "UNKNOWN",
        }
    }

    /// One for each IP address. IPv4 lets a link have an address twice, with different prefixes.
    pub(crate) fn distinct_addresses(&self) -> Vec<&Address> {
        let mut addresses: Vec<_> = self.addresses.iter().collect();
        addresses.sort_by_key(|one| (one.ip, !one.is_configuration(), one.prefix_length()));
        addresses.dedup_by_key(|address| address.ip);
        addresses
    }
}

fn driver(link_info: &[u8]) -> Option<String> {
    let mut attributes = NlasIterator::new(link_info).map_while(Result::ok);
    attributes.find(|raw| raw.kind() == IFLA_INFO_KIND).map(|raw| printable(until_nul(raw.value())))
}

/// The text itself, or with escapes if it is not printable UTF-8.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let is_printable = |letter: char| !letter.is_control() || matches!(letter, '\t' | '\n' | '\r');
    match str::from_utf8(bytes) {
        Ok(text) if text.chars().all(is_printable) => text.to_owned(),
        _ => bytes.escape_ascii().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Not every kernel that runs the tests can make these.
    #[test]
    fn a_driver_decides_the_type_before_the_link_layer() {
        let cases = [
            (Some("bond"), LinkLayerType::Ether, "ieee8023adLag"),
            (Some("vlan"), LinkLayerType::Ether, "l2vlan"),
            (Some("vxlan"), LinkLayerType::Ether, "tunnel"),
            (Some("tun"), LinkLayerType::Ether, "ethernetCsmacd"),
            (Some("tun"), LinkLayerType::None, "tunnel"),
            (None, LinkLayerType::Ether, "ethernetCsmacd"),
            (Some("vcan"), LinkLayerType::Can, "other"),
        ];
        for (driver, layer, want) in cases {
            let link = Link { driver: driver.map(str::to_owned), layer, ..Link::default() };
            assert_eq!(link.iana_type(), want, "{driver:?}");
        }
    }
}
