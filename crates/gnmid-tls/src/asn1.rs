//! The little DER that is taken apart here. Parts stay as they were encoded, since signatures
//! cover those bytes.

use std::time::Duration;

use rustls::pki_types::UnixTime;
use x509_cert::der::{Decode, Encode, Header, Length, Reader, SliceReader};
use x509_cert::time::Time;

pub(crate) const INTEGER: u8 = 0x02;
pub(crate) const SEQUENCE: u8 = 0x30;

/// What follows the tag and the length of one encoded value.
pub(crate) fn content(value: &[u8]) -> Option<&[u8]> {
    let mut reader = SliceReader::new(value).ok()?;
    let header = Header::decode(&mut reader).ok()?;
    let content = reader.read_slice(header.length).ok()?;
    reader.finish(content).ok()
}

/// The encoded values that follow each other in `bytes`.
pub(crate) fn values(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut reader = SliceReader::new(bytes).ok()?;
    let mut values = Vec::new();
    while !reader.is_finished() {
        values.push(reader.tlv_bytes().ok()?);
    }
    Some(values)
}

/// The encoded fields of a constructed value.
pub(crate) fn fields(value: &[u8]) -> Option<Vec<&[u8]>> {
    values(content(value)?)
}

pub(crate) fn has_tag(value: &[u8], tag: u8) -> bool {
    value.first() == Some(&tag)
}

pub(crate) fn encode(tag: u8, parts: &[&[u8]]) -> Option<Vec<u8>> {
    let content = parts.concat();
    let length = Length::try_from(content.len()).ok()?.to_der().ok()?;
    Some([&[tag][..], &length, &content].concat())
}

pub(crate) fn time(value: &[u8]) -> Option<UnixTime> {
    let since_epoch: Duration = Time::from_der(value).ok()?.to_unix_duration();
    Some(UnixTime::since_unix_epoch(since_epoch))
}

/// The outer form of a certificate and of a revocation list.
pub(crate) struct Signed<'a> {
    pub(crate) body: &'a [u8],
    pub(crate) algorithm: &'a [u8],
    pub(crate) signature: &'a [u8],
}

impl<'a> Signed<'a> {
    pub(crate) fn parse(der: &'a [u8]) -> Option<Self> {
        let [body, algorithm, signature] = fields(der)?[..] else { return None };
        Some(Self { body, algorithm, signature })
    }

    /// Whether the holder of `key`, a SubjectPublicKeyInfo, signed it.
    pub(crate) fn is_signed_by(&self, key: &[u8]) -> bool {
        let bits = |value| content(value)?.strip_prefix(&[0]);
        let Some(&[key_type, key]) = fields(key).as_deref() else { return false };
        let (Some(key), Some(signature)) = (bits(key), bits(self.signature)) else { return false };
        crate::provider().signature_verification_algorithms.all.iter().any(|algorithm| {
            content(self.algorithm) == Some(algorithm.signature_alg_id().as_ref())
                && content(key_type) == Some(algorithm.public_key_alg_id().as_ref())
                && algorithm.verify_signature(key, self.body, signature).is_ok()
        })
    }
}
