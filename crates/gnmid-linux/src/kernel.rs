//! Reading and changing the kernel's links and addresses.

use std::collections::BTreeMap;
use std::io;

use gnmid_device::BackendError;
use rtnetlink::packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_EXCL};
use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::packet_route::address::AddressMessage;
use rtnetlink::packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};

use crate::address::Address;
use crate::link::{IFLA_IFALIAS, Link};
use crate::netlink::Netlink;

/// Links by their index.
pub(crate) type Links = BTreeMap<u32, Link>;

pub(crate) struct Kernel(Netlink);

impl Kernel {
    pub(crate) fn open() -> io::Result<Self> {
        Netlink::for_requests().map(Self)
    }

    /// Every link, with its addresses.
    pub(crate) fn read_all(&mut self) -> io::Result<Links> {
        let mut links: Links = self.links()?.into_iter().map(|link| (link.index, link)).collect();
        for address in self.addresses()? {
            if let Some(link) = links.get_mut(&address.link()) {
                link.addresses.push(address);
            }
        }
        Ok(links)
    }

    /// Every link, without its addresses.
    pub(crate) fn links(&mut self) -> io::Result<Vec<Link>> {
        let replies = self.0.dump(&Message::GetLink(LinkMessage::default()))?;
        Ok(replies.iter().filter_map(|reply| Link::parse(&reply.payload)).collect())
    }

    /// One link, without its addresses.
    pub(crate) fn link(&mut self, index: u32) -> io::Result<Link> {
        let replies = self.0.request(Message::GetLink(link_message(index)), 0)?;
        let link = replies.iter().find_map(|reply| Link::parse(&reply.payload));
        link.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    pub(crate) fn addresses_of(&mut self, index: u32) -> io::Result<Vec<Address>> {
        Ok(self.addresses()?.into_iter().filter(|address| address.link() == index).collect())
    }

    fn addresses(&mut self) -> io::Result<Vec<Address>> {
        let replies = self.0.dump(&Message::GetAddress(AddressMessage::default()))?;
        Ok(replies.iter().filter_map(|reply| Address::parse(&reply.payload)).collect())
    }

    pub(crate) fn set_enabled(&mut self, index: u32, is_enabled: bool) -> io::Result<()> {
        let mut message = link_message(index);
        message.header.change_mask = LinkFlags::Up;
        message.header.flags.set(LinkFlags::Up, is_enabled);
        self.0.request(Message::SetLink(message), 0).map(drop)
    }

    pub(crate) fn set_mtu(&mut self, index: u32, mtu: u32) -> io::Result<()> {
        self.set(index, LinkAttribute::Mtu(mtu))
    }

    pub(crate) fn set_alias(&mut self, index: u32, alias: &[u8]) -> io::Result<()> {
        self.set(index, LinkAttribute::Other(DefaultNla::new(IFLA_IFALIAS, alias.to_vec())))
    }

    fn set(&mut self, index: u32, attribute: LinkAttribute) -> io::Result<()> {
        let mut message = link_message(index);
        message.attributes.push(attribute);
        self.0.request(Message::SetLink(message), 0).map(drop)
    }

    /// It is no error if the address is there already.
    pub(crate) fn add_address(&mut self, address: &Address) -> io::Result<()> {
        let message = Message::NewAddress(address.message.clone());
        ignoring(io::ErrorKind::AlreadyExists, self.0.request(message, NLM_F_CREATE | NLM_F_EXCL))
    }

    /// It is no error if the address is gone already, as a secondary one goes with its primary.
    pub(crate) fn remove_address(&mut self, address: &Address) -> io::Result<()> {
        let message = Message::DelAddress(address.message.clone());
        ignoring(io::ErrorKind::AddrNotAvailable, self.0.request(message, 0))
    }
}

fn link_message(index: u32) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message
}

fn ignoring<T>(harmless: io::ErrorKind, result: io::Result<T>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() != harmless => Err(error),
        _ => Ok(()),
    }
}

pub(crate) fn unavailable(error: io::Error) -> BackendError {
    BackendError::Unavailable(format!("cannot read the kernel's interfaces over netlink: {error}"))
}
