//! What the kernel announces about links and addresses.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use rtnetlink::constants::{RTMGRP_IPV4_IFADDR, RTMGRP_IPV6_IFADDR, RTMGRP_LINK};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::JoinSet;

use super::address::Address;
use super::link::Link;
use super::netlink::{Frame, Netlink};
use crate::Notifier;

const RTM_NEWLINK: u16 = 16;
const RTM_DELLINK: u16 = 17;
const RTM_NEWADDR: u16 = 20;
const RTM_DELADDR: u16 = 21;

/// How long a change that the kernel does not announce can go unnoticed.
const GLANCE_INTERVAL: Duration = Duration::from_secs(2);
/// Beyond this many announcements, reading everything again is quicker than catching up.
const BACKLOG: usize = 4096;

pub(super) enum News {
    /// It comes without addresses.
    Link(Box<Link>),
    LinkGone(u32),
    Address(Address),
    AddressGone(Address),
}

impl News {
    fn parse(frame: &Frame) -> Option<Self> {
        match frame.kind {
            RTM_NEWLINK => Link::parse(&frame.payload).map(Box::new).map(Self::Link),
            RTM_DELLINK => Link::parse(&frame.payload).map(|link| Self::LinkGone(link.index)),
            RTM_NEWADDR => Address::parse(&frame.payload).map(Self::Address),
            RTM_DELADDR => Address::parse(&frame.payload).map(Self::AddressGone),
            _ => None,
        }
    }

    /// The index of the link that it is about.
    pub(super) fn link(&self) -> u32 {
        match self {
            Self::Link(link) => link.index,
            Self::LinkGone(index) => *index,
            Self::Address(address) | Self::AddressGone(address) => address.link(),
        }
    }

    /// What becomes of `known`, that link as it was.
    pub(super) fn applied_to(self, known: Option<&Link>) -> Option<Link> {
        let without = |address: &Address| {
            let mut link = known?.clone();
            link.addresses.retain(|held| !held.is_same(address));
            Some(link)
        };
        match self {
            Self::Link(mut link) => {
                link.addresses = known.map(|known| known.addresses.clone()).unwrap_or_default();
                Some(*link)
            }
            Self::LinkGone(_) => None,
            Self::Address(address) => {
                let mut link = without(&address)?;
                link.addresses.push(address);
                Some(link)
            }
            Self::AddressGone(address) => without(&address),
        }
    }
}

pub(super) struct Monitor {
    netlink: Netlink,
    backlog: VecDeque<News>,
    /// Whether announcements were lost, so that the rest make no sense.
    pub(super) has_gap: bool,
    /// They end with the monitor.
    bell_ringers: JoinSet<()>,
}

impl Monitor {
    pub(super) fn open() -> io::Result<Self> {
        let groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;
        Ok(Self {
            netlink: Netlink::for_announcements(groups)?,
            backlog: VecDeque::new(),
            has_gap: false,
            bell_ringers: JoinSet::new(),
        })
    }

    /// Rings for each announcement, and now and then without one. It needs a Tokio runtime.
    pub(super) fn ring(&mut self, notifier: Notifier) -> io::Result<()> {
        let regular = notifier.clone();
        self.bell_ringers.spawn(async move {
            loop {
                regular.notify();
                tokio::time::sleep(GLANCE_INTERVAL).await;
            }
        });
        #[allow(deprecated, reason = "an OwnedFd has the I/O safety that this does not check")]
        let socket = AsyncFd::with_interest(self.netlink.descriptor()?, Interest::READABLE)?;
        self.bell_ringers.spawn(async move {
            while let Ok(mut readiness) = socket.readable().await {
                readiness.clear_ready();
                notifier.notify();
            }
        });
        Ok(())
    }

    /// The oldest announcement that has been collected.
    pub(super) fn next(&mut self) -> Option<News> {
        self.backlog.pop_front()
    }

    /// Drops what has been announced so far about the links that are about to be read.
    pub(super) fn forget(&mut self, is_read: impl Fn(u32) -> bool) {
        self.collect();
        self.backlog.retain(|news| !is_read(news.link()));
    }

    /// Empties the socket, which holds little.
    pub(super) fn collect(&mut self) {
        for _ in 0..BACKLOG {
            match self.netlink.receive() {
                Ok(frames) => self.backlog.extend(frames.iter().filter_map(News::parse)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => self.note_gap(&error),
            }
        }
        if self.backlog.len() >= BACKLOG {
            self.note_gap(&"too many at once");
        }
    }

    fn note_gap(&mut self, cause: &dyn std::fmt::Display) {
        self.backlog.clear();
        if !std::mem::replace(&mut self.has_gap, true) {
            tracing::warn!("reading all interfaces again, since events were lost: {cause}");
        }
    }
}
