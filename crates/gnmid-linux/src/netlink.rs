//! Routing netlink sockets: one for requests, one for the kernel's announcements.
//!
//! The kernel answers a request before `send` returns, so nothing here needs to be asynchronous.

use std::io;
use std::os::fd::{AsFd, OwnedFd};

use rtnetlink::packet_core::{
    NLM_F_ACK, NLM_F_DUMP, NLM_F_DUMP_INTR, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NetlinkBuffer,
    NetlinkMessage, NlasIterator,
};
use rtnetlink::packet_route::RouteNetlinkMessage as Message;
use rtnetlink::sys::protocols::NETLINK_ROUTE;
use rtnetlink::sys::{Socket, SocketAddr};

/// More than the kernel puts in one datagram.
const DATAGRAM_BYTES: usize = 128 << 10;
/// How often a dump is begun, if changes keep spoiling it.
const DUMP_ATTEMPTS: usize = 50;
/// An error's code, and the header of the request that it answers.
const ERROR_HEADER_BYTES: usize = 20;
const NLMSGERR_ATTR_MSG: u16 = 1;

/// A message whose payload is not yet parsed.
pub(crate) struct Frame {
    pub(crate) kind: u16,
    pub(crate) payload: Vec<u8>,
    flags: u16,
    sequence: u32,
}

pub(crate) struct Netlink {
    socket: Socket,
    datagram: Vec<u8>,
    sequence: u32,
}

impl Netlink {
    pub(crate) fn for_requests() -> io::Result<Self> {
        let netlink = Self::open(0)?;
        netlink.socket.set_cap_ack(true)?;
        // An old kernel gives its errors without a message.
        let _ = netlink.socket.set_ext_ack(true);
        Ok(netlink)
    }

    /// A socket that hears the multicast `groups`, and never waits.
    pub(crate) fn for_announcements(groups: u32) -> io::Result<Self> {
        let netlink = Self::open(groups)?;
        netlink.socket.set_non_blocking(true)?;
        Ok(netlink)
    }

    fn open(groups: u32) -> io::Result<Self> {
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        socket.bind(&SocketAddr::new(0, groups))?;
        // Once connected, it takes messages from the kernel alone.
        socket.connect(&SocketAddr::new(0, 0))?;
        Ok(Self { socket, datagram: Vec::with_capacity(DATAGRAM_BYTES), sequence: 0 })
    }

    pub(crate) fn descriptor(&self) -> io::Result<OwnedFd> {
        self.socket.as_fd().try_clone_to_owned()
    }

    /// The replies to `message`, once the kernel has acknowledged it.
    pub(crate) fn request(&mut self, message: Message, flags: u16) -> io::Result<Vec<Frame>> {
        self.exchange(message, flags | NLM_F_ACK).map(|(replies, _)| replies)
    }

    /// Everything of the kind that `message` asks for.
    pub(crate) fn dump(&mut self, message: &Message) -> io::Result<Vec<Frame>> {
        for _ in 0..DUMP_ATTEMPTS {
            if let (replies, true) = self.exchange(message.clone(), NLM_F_DUMP)? {
                return Ok(replies);
            }
        }
        Err(io::Error::other("the interfaces change faster than they can be read"))
    }

    /// The replies, and whether they are consistent with each other.
    fn exchange(&mut self, message: Message, flags: u16) -> io::Result<(Vec<Frame>, bool)> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut request = NetlinkMessage::from(message);
        request.header.flags = NLM_F_REQUEST | flags;
        request.header.sequence_number = self.sequence;
        request.finalize();
        let mut bytes = vec![0; request.buffer_len()];
        request.serialize(&mut bytes);
        self.socket.send(&bytes, 0)?;

        let mut replies = Vec::new();
        let mut is_consistent = true;
        loop {
            for frame in self.receive()?.into_iter().filter(|one| one.sequence == self.sequence) {
                is_consistent &= frame.flags & NLM_F_DUMP_INTR == 0;
                if matches!(frame.kind, NLMSG_DONE | NLMSG_ERROR) {
                    return final_status(&frame.payload).map(|()| (replies, is_consistent));
                }
                replies.push(frame);
            }
        }
    }

    /// The messages in the next datagram.
    pub(crate) fn receive(&mut self) -> io::Result<Vec<Frame>> {
        self.datagram.clear();
        while let Err(error) = self.socket.recv(&mut self.datagram, 0) {
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        let mut frames = Vec::new();
        let mut rest = self.datagram.as_slice();
        while !rest.is_empty() {
            let message = NetlinkBuffer::new_checked(rest).map_err(io::Error::other)?;
            frames.push(Frame {
                kind: message.message_type(),
                payload: message.payload().to_vec(),
                flags: message.flags(),
                sequence: message.sequence_number(),
            });
            rest = rest.get((message.length() as usize).next_multiple_of(4)..).unwrap_or_default();
        }
        Ok(frames)
    }
}

/// The result in the frame that ends an exchange, with the kernel's own message if there is one.
fn final_status(payload: &[u8]) -> io::Result<()> {
    let code = payload.first_chunk().map_or(0, |&bytes| i32::from_ne_bytes(bytes));
    if code >= 0 {
        return Ok(());
    }
    let error = io::Error::from_raw_os_error(code.saturating_neg());
    let message = NlasIterator::new(payload.get(ERROR_HEADER_BYTES..).unwrap_or_default())
        .map_while(Result::ok)
        .find(|attribute| attribute.kind() == NLMSGERR_ATTR_MSG)
        .map(|attribute| String::from_utf8_lossy(until_nul(attribute.value())).into_owned());
    Err(match message {
        Some(message) => io::Error::new(error.kind(), message),
        None => error,
    })
}

pub(crate) fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
