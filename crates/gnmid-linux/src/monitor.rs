//! What the kernel announces about links and addresses.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use gnmid_device::Notifier;
use rtnetlink::constants::{RTMGRP_IPV4_IFADDR, RTMGRP_IPV6_IFADDR, RTMGRP_LINK};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::JoinSet;

use crate::address::Address;
use crate::link::Link;
use crate::netlink::{Frame, Netlink};

const RTM_NEWLINK: u16 = 16;
const RTM_DELLINK: u16 = 17;
const RTM_NEWADDR: u16 = 20;
const RTM_DELADDR: u16 = 21;

/// How long a change that the kernel does not announce can go unnoticed.
const RECHECK_INTERVAL: Duration = Duration::from_secs(2);
/// Beyond this many announcements, reading everything again is quicker than catching up.
const MAX_BACKLOG: usize = 4096;

pub(crate) enum Announcement {
    /// It comes without addresses.
    Link(Box<Link>),
    LinkGone(u32),
    Address(Address),
    AddressGone(Address),
}

impl Announcement {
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
    pub(crate) fn link(&self) -> u32 {
        match self {
            Self::Link(link) => link.index,
            Self::LinkGone(index) => *index,
            Self::Address(address) | Self::AddressGone(address) => address.link(),
        }
    }

    /// What becomes of `known`, that link as it was.
    pub(crate) fn applied_to(self, known: Option<&Link>) -> Option<Link> {
        let without = |address: &Address| {
            let mut link = known?.clone();
            link.addresses.retain(|old| !old.is_same(address));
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

pub(crate) struct Monitor {
    netlink: Netlink,
    backlog: VecDeque<Announcement>,
    /// Whether announcements were lost, so that the rest make no sense.
    pub(crate) has_gap: bool,
    /// The tasks that notify. They end with the monitor.
    tasks: JoinSet<()>,
}

impl Monitor {
    pub(crate) fn open() -> io::Result<Self> {
        let groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;
        Ok(Self {
            netlink: Netlink::for_announcements(groups)?,
            backlog: VecDeque::new(),
            has_gap: false,
            tasks: JoinSet::new(),
        })
    }

    /// Notifies for each announcement, and now and then without one. It needs a Tokio runtime.
    pub(crate) fn start(&mut self, notifier: Notifier) -> io::Result<()> {
        let periodic = notifier.clone();
        self.tasks.spawn(async move {
            loop {
                periodic.notify();
                tokio::time::sleep(RECHECK_INTERVAL).await;
            }
        });
        #[allow(deprecated, reason = "an OwnedFd has the I/O safety that this does not check")]
        let socket = AsyncFd::with_interest(self.netlink.descriptor()?, Interest::READABLE)?;
        self.tasks.spawn(async move {
            while let Ok(mut readiness) = socket.readable().await {
                readiness.clear_ready();
                notifier.notify();
            }
        });
        Ok(())
    }

    /// The oldest announcement that has been collected.
    pub(crate) fn next(&mut self) -> Option<Announcement> {
        self.backlog.pop_front()
    }

    /// Drops what has been announced so far about the links that are about to be read.
    pub(crate) fn discard(&mut self, is_read: impl Fn(u32) -> bool) {
        self.collect();
        self.backlog.retain(|announcement| !is_read(announcement.link()));
    }

    /// Moves announcements to the backlog, since the socket's buffer is small.
    pub(crate) fn collect(&mut self) {
        for _ in 0..MAX_BACKLOG {
            match self.netlink.receive() {
                Ok(frames) => self.backlog.extend(frames.iter().filter_map(Announcement::parse)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => self.note_gap(&error),
            }
        }
        if self.backlog.len() >= MAX_BACKLOG {
            self.note_gap(&"too many at once");
        }
    }

    fn note_gap(&mut self, cause: &dyn std::fmt::Display) {
        self.backlog.clear();
        if !self.has_gap {
            self.has_gap = true;
            tracing::warn!("reading all interfaces again, since events were lost: {cause}");
        }
    }
}
