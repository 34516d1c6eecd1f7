//! Which messages of a call are compressed, and the header that starts each message.
//!
//! tonic's own gzip would inflate a request before its limits are checked, and would compress for
//! every client that can inflate, as most say they can.

use hyper::HeaderMap;
use hyper::header::{HeaderName, HeaderValue};

use crate::status::{CallError, CallResult};

/// gRPC starts a message with a flag and four bytes of length.
pub(super) const HEADER_BYTES: usize = 5;
/// The flag of a compressed message.
pub(super) const COMPRESSED: u8 = 1;

pub(super) const ENCODING: HeaderName = HeaderName::from_static("grpc-encoding");
pub(super) const ACCEPT_ENCODING: HeaderName = HeaderName::from_static("grpc-accept-encoding");
pub(super) const GZIP: HeaderValue = HeaderValue::from_static("gzip");
pub(super) const ACCEPTED: HeaderValue = HeaderValue::from_static("identity,gzip");

/// The directions in which a call uses gzip.
pub(super) struct Gzip {
    pub(super) requests: bool,
    pub(super) replies: bool,
}

impl Gzip {
    /// Takes the client's choice out of `headers`, so that its service sees a plain call.
    pub(super) fn negotiate(headers: &mut HeaderMap) -> CallResult<Self> {
        let requests = match headers.remove(ENCODING) {
            None => false,
            Some(name) if name == "identity" => false,
            Some(name) if name == GZIP => true,
            Some(name) => {
                let cause = format!("the compression {name:?} is not supported: use gzip or none");
                return Err(CallError::Unsupported(cause));
            }
        };
        let replies = requests && headers.get_all(ACCEPT_ENCODING).iter().any(lists_gzip);
        headers.remove(ACCEPT_ENCODING);
        Ok(Self { requests, replies })
    }
}

fn lists_gzip(names: &HeaderValue) -> bool {
    names.to_str().is_ok_and(|names| names.split(',').any(|name| name.trim() == GZIP))
}

/// The flag and the length of the message that `bytes` start with, if its header is whole.
pub(super) fn read_header(bytes: &[u8]) -> Option<(u8, usize)> {
    let &[flag, a, b, c, d] = bytes.first_chunk()?;
    Some((flag, u32::from_be_bytes([a, b, c, d]) as usize))
}

/// The header of a message. `None` if it is too long for gRPC.
pub(super) fn header(flag: u8, length: usize) -> Option<[u8; HEADER_BYTES]> {
    let [a, b, c, d] = u32::try_from(length).ok()?.to_be_bytes();
    Some([flag, a, b, c, d])
}
