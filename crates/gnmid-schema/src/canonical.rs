//! The canonical forms that RFC 6991 defines for some string typedefs.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::Type;

/// Takes a text that has passed its type's patterns, and whether a prefix keeps its host bits.
type Canonicalize = fn(&str, bool) -> Option<String>;

/// What gives a string its canonical spelling, if its type has one.
pub(crate) fn canonicalizer(of_type: &Type) -> Option<Canonicalize> {
    of_type.typedefs.iter().find_map(|typedef| -> Option<Canonicalize> {
        match (typedef.module.as_str(), typedef.name.as_str()) {
            ("ietf-inet-types", "ipv6-address") => Some(|text, _| ipv6_address(text)),
            ("ietf-inet-types", "ipv4-prefix" | "ipv6-prefix") => Some(ip_prefix),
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

fn ip_prefix(text: &str, keeps_host_bits: bool) -> Option<String> {
    let (address, length) = text.split_once('/')?;
    let length: u32 = length.parse().ok()?;
    let v4_mask = Ipv4Addr::from_bits(!u32::MAX.checked_shr(length).unwrap_or(0));
    let v6_mask = Ipv6Addr::from_bits(!u128::MAX.checked_shr(length).unwrap_or(0));
    let network = match address.parse().ok()? {
        address if keeps_host_bits => address,
        IpAddr::V4(address) => IpAddr::V4(address & v4_mask),
        IpAddr::V6(address) => IpAddr::V6(address & v6_mask),
    };
    Some(format!("{network}/{length}"))
}
