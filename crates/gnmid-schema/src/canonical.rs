//! The canonical forms that RFC 6991 defines for some string typedefs.

use std::net::{Ipv4Addr, Ipv6Addr};

use crate::Type;

/// Takes a text that has passed its type's patterns, and whether a prefix keeps its host bits.
type Canonicalize = fn(&str, bool) -> Option<String>;

/// What gives a string its canonical spelling, if its type has one.
pub(crate) fn canonicalizer(of_type: &Type) -> Option<Canonicalize> {
    of_type.typedefs.iter().find_map(|typedef| -> Option<Canonicalize> {
        match (typedef.module.as_str(), typedef.name.as_str()) {
            ("ietf-inet-types", "ipv6-address") => Some(|text, _| ipv6_address(text)),
            ("ietf-inet-types", "ipv4-prefix") => Some(ipv4_prefix),
            ("ietf-inet-types", "ipv6-prefix") => Some(ipv6_prefix),
            ("ietf-yang-types", "mac-address" | "phys-address" | "hex-string" | "uuid") => {
                Some(|text, _| Some(text.to_ascii_lowercase()))
            }
            _ => None,
        }
    })
}

fn ipv6_address(text: &str) -> Option<String> {
    let (address, zone) = text.split_at(text.find('%').unwrap_or(text.len()));
    Some(format!("{}{zone}", address.parse::<Ipv6Addr>().ok()?))
}

fn ipv4_prefix(text: &str, keeps_host_bits: bool) -> Option<String> {
    let (address, length) = text.split_once('/')?;
    let length: u32 = length.parse().ok()?;
    let cleared = if keeps_host_bits { 0 } else { u32::MAX.checked_shr(length).unwrap_or(0) };
    let network = Ipv4Addr::from_bits(address.parse::<Ipv4Addr>().ok()?.to_bits() & !cleared);
    Some(format!("{network}/{length}"))
}

fn ipv6_prefix(text: &str, keeps_host_bits: bool) -> Option<String> {
    let (address, length) = text.split_once('/')?;
    let length: u32 = length.parse().ok()?;
    let cleared = if keeps_host_bits { 0 } else { u128::MAX.checked_shr(length).unwrap_or(0) };
    let network = Ipv6Addr::from_bits(address.parse::<Ipv6Addr>().ok()?.to_bits() & !cleared);
    Some(format!("{network}/{length}"))
}
