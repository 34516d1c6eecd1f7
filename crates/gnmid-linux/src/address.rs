//! An IP address on a link, as the kernel describes it.

use std::net::{IpAddr, Ipv4Addr};

use rtnetlink::packet_core::{Emitable, NlasIterator, Parseable};
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::address::{
    AddressAttribute, AddressHeader, AddressHeaderFlags as Flags, AddressMessage, AddressScope,
};

#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub(crate) ip: IpAddr,
    /// All that the kernel said, so that the address can be put back as it was.
    pub(crate) message: AddressMessage,
}

impl Address {
    /// A permanent address for the link `index`.
    pub(crate) fn new(index: u32, ip: IpAddr, prefix_length: u8) -> Self {
        let mut message = AddressMessage::default();
        message.header = AddressHeader {
            family: if ip.is_ipv4() { AddressFamily::Inet } else { AddressFamily::Inet6 },
            prefix_len: prefix_length,
            flags: Flags::Permanent,
            scope: if ip.is_loopback() { AddressScope::Host } else { AddressScope::Universe },
            index,
        };
        message.attributes = vec![AddressAttribute::Local(ip), AddressAttribute::Address(ip)];
        if let (IpAddr::V4(ip), ..=30) = (ip, prefix_length) {
            let broadcast = ip | Ipv4Addr::from_bits(u32::MAX >> prefix_length);
            message.attributes.push(AddressAttribute::Broadcast(broadcast));
        }
        Self { ip, message }
    }

    pub(crate) fn parse(payload: &[u8]) -> Option<Self> {
        let mut message = AddressMessage::default();
        message.header = AddressHeader::parse(payload).ok()?;
        message.attributes = NlasIterator::new(payload.get(message.header.buffer_len()..)?)
            .map_while(Result::ok)
            .filter_map(|raw| AddressAttribute::parse(&raw).ok())
            .collect();
        let local = message.attributes.iter().find_map(|attribute| match attribute {
            AddressAttribute::Local(ip) => Some(*ip),
            _ => None,
        });
        Some(Self { ip: local.or(far_end(&message))?, message })
    }

    pub(crate) fn link(&self) -> u32 {
        self.message.header.index
    }

    pub(crate) fn prefix_length(&self) -> u8 {
        self.message.header.prefix_len
    }

    /// Whether the kernel treats both as the same address.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let subnet = |one: &Self| (one.prefix_length(), far_end(&one.message));
        self.ip == other.ip && (self.ip.is_ipv6() || subnet(self) == subnet(other))
    }

    pub(crate) fn is_link_local(&self) -> bool {
        matches!(self.ip, IpAddr::V6(ip) if ip.is_unicast_link_local())
    }

    /// Whether it is an IPv4 address that came after another in its subnet.
    pub(crate) fn is_secondary(&self) -> bool {
        self.ip.is_ipv4() && self.has(Flags::Secondary)
    }

    /// An address that expires, or that comes with the link, is state alone.
    pub(crate) fn is_configuration(&self) -> bool {
        self.has(Flags::Permanent) && !self.is_link_local()
    }

    /// Whether it stays away once it is dropped. The kernel makes the others again.
    pub(crate) fn needs_restoring(&self) -> bool {
        self.is_configuration() || self.ip.is_ipv4()
    }

    /// The kernel does not say who added an address, so this is guessed from its properties.
    pub(crate) fn origin(&self) -> &'static str {
        match self.ip {
            _ if self.is_configuration() => "STATIC",
            IpAddr::V4(_) => "DHCP",
            // For IPv6 this flag means a temporary address.
            _ if self.has(Flags::Secondary) => "RANDOM",
            _ if self.prefix_length() == 128 && !self.is_link_local() => "DHCP",
            _ => "LINK_LAYER",
        }
    }

    pub(crate) fn status(&self) -> &'static str {
        let statuses = [
            (Flags::Dadfailed, "DUPLICATE"),
            (Flags::Optimistic, "OPTIMISTIC"),
            (Flags::Tentative, "TENTATIVE"),
            (Flags::Deprecated, "DEPRECATED"),
        ];
        statuses.into_iter().find(|&(flag, _)| self.has(flag)).map_or("PREFERRED", |(_, name)| name)
    }

    fn has(&self, flag: Flags) -> bool {
        self.message.header.flags.contains(flag)
    }
}

/// The peer on a point-to-point link, and otherwise the address itself.
fn far_end(message: &AddressMessage) -> Option<IpAddr> {
    message.attributes.iter().find_map(|attribute| match attribute {
        AddressAttribute::Address(ip) => Some(*ip),
        _ => None,
    })
}
