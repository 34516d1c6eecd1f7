//! Reading and changing the kernel's links and addresses.

use std::collections::BTreeMap;
use std::io;

use rtnetlink::packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_EXCL};
use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::packet_route::address::AddressMessage;
use rtnetlink::packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};

use super::address::Address;
use super::link::{IFLA_IFALIAS, Link};
use super::netlink::Netlink;

/// Links by their index.
pub(super) type Links = BTreeMap<u32, Link>;

pub(super) struct Kernel(Netlink);

impl Kernel {
    pub(super) fn open() -> io::Result<Self> {
        Netlink::for_requests().map(Self)
    }

    /// Every link, with its addresses.
    pub(super) fn read_all(&mut self) -> io::Result<Links> {
        let mut links: Links = self.links()?.into_iter().map(|link| (link.index, link)).collect();
        for address in self.addresses()? {
            if let Some(link) = links.get_mut(&address.link()) {
                link.addresses.push(address);
            }
        }
        Ok(links)
    }

    /// Every link, without its addresses.
    pub(super) fn links(&mut self) -> io::Result<Vec<Link>> {
        let replies = self.0.dump(&Message::GetLink(LinkMessage::default()))?;
        Ok(replies.iter().filter_map(|reply| Link::parse(&reply.payload)).collect())
    }

    /// One link, without its addresses.
    pub(super) fn link(&mut self, index: u32) -> io::Result<Link> {
        let replies = self.0.request(Message::GetLink(about(index)), 0)?;
        let link = replies.iter().find_map(|reply| Link::parse(&reply.payload));
        link.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    pub(super) fn addresses_of(&mut self, index: u32) -> io::Result<Vec<Address>> {
        Ok(self.addresses()?.into_iter().filter(|address| address.link() == index).collect())
    }

    fn addresses(&mut self) -> io::Result<Vec<Address>> {
        let replies = self.0.dump(&Message::GetAddress(AddressMessage::default()))?;
        Ok(replies.iter().filter_map(|reply| Address::parse(&reply.payload)).collect())
    }

    pub(super) fn set_enabled(&mut self, index: u32, is_enabled: bool) -> io::Result<()> {
        let mut message = about(index);
        message.header.change_mask = LinkFlags::Up;
        message.header.flags.set(LinkFlags::Up, is_enabled);
        self.0.request(Message::SetLink(message), 0).map(drop)
    }

    pub(super) fn set_mtu(&mut self, index: u32, mtu: u32) -> io::Result<()> {
        self.set(index, LinkAttribute::Mtu(mtu))
    }

    pub(super) fn set_alias(&mut self, index: u32, alias: &[u8]) -> io::Result<()> {
        self.set(index, LinkAttribute::Other(DefaultNla::new(IFLA_IFALIAS, alias.to_vec())))
    }

    fn set(&mut self, index: u32, attribute: LinkAttribute) -> io::Result<()> {
        let mut message = about(index);
        message.attributes.push(attribute);
        self.0.request(Message::SetLink(message), 0).map(drop)
    }

    /// It is no error if the address is there already.
    pub(super) fn add_address(&mut self, address: &Address) -> io::Result<()> {
        let message = Message::NewAddress(address.message.clone());
        unless(io::ErrorKind::AlreadyExists, self.0.request(message, NLM_F_CREATE | NLM_F_EXCL))
    }

    /// It is no error if the address is gone already, as a secondary one goes with its primary.
    pub(super) fn remove_address(&mut self, address: &Address) -> io::Result<()> {
        let message = Message::DelAddress(address.message.clone());
        unless(io::ErrorKind::AddrNotAvailable, self.0.request(message, 0))
    }
}

fn about(index: u32) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message
}

fn unless<T>(harmless: io::ErrorKind, result: io::Result<T>) -> io::Result<()> {
    result.map(drop).or_else(|error| if error.kind() == harmless { Ok(()) } else { Err(error) })
}
