//! Changing links in the kernel, all or none.

use std::io;
use std::net::IpAddr;

use gnmid_device::BackendError;
use gnmid_schema::ErrorPath;

use crate::address::Address;
use crate::kernel::{Kernel, unavailable};
use crate::link::Link;

/// A value that a Set asks for, with the path to name if the kernel refuses it.
pub(crate) struct Desired<T> {
    pub(crate) path: ErrorPath,
    pub(crate) value: T,
}

/// What is to change on one link.
pub(crate) struct LinkChange {
    pub(crate) index: u32,
    pub(crate) path: ErrorPath,
    pub(crate) enabled: Option<Desired<bool>>,
    pub(crate) mtu: Option<Desired<u32>>,
    pub(crate) alias: Option<Desired<Vec<u8>>>,
    pub(crate) removed: Vec<Desired<IpAddr>>,
    pub(crate) added: Vec<Desired<Address>>,
}

/// Carries out every change, or undoes what was done.
pub(crate) fn apply_all(changes: &[LinkChange], kernel: &mut Kernel) -> Result<(), BackendError> {
    let links = kernel.read_all().map_err(unavailable)?;
    let mut begun = Vec::new();
    let mut result = changes.iter().try_for_each(|change| {
        let gone = || refusal(&change.path, &io::Error::other("the interface is gone"));
        let before = links.get(&change.index).ok_or_else(gone)?;
        begun.push((change, before));
        change.apply(before, kernel)
    });
    if let Err(BackendError::Refused { cause, .. }) = &mut result {
        for (change, before) in begun.into_iter().rev() {
            if let Err(error) = change.undo(before, kernel) {
                tracing::error!("{} is not as it was before a failed Set: {error}", change.path);
                *cause += &format!("; and {} could not be put back: {error}", change.path);
            }
        }
    }
    result
}

impl LinkChange {
    fn apply(&self, before: &Link, kernel: &mut Kernel) -> Result<(), BackendError> {
        if let Some(Desired { path, value }) = &self.alias {
            kernel.set_alias(self.index, value).map_err(|error| refusal(path, &error))?;
        }
        if let Some(Desired { path, value }) = &self.mtu {
            kernel.set_mtu(self.index, *value).map_err(|error| refusal(path, &error))?;
        }
        let mut kept = Vec::new();
        for address in &before.addresses {
            match self.removed.iter().find(|removed| removed.value == address.ip) {
                Some(Desired { path, .. }) => {
                    kernel.remove_address(address).map_err(|error| refusal(path, &error))?;
                }
                None => kept.push(address),
            }
        }
        // A removed IPv4 primary takes its secondaries along, and an MTU below 1280 all of IPv6.
        self.restore(&kept, kernel).map_err(|error| refusal(&self.path, &error))?;
        for Desired { path, value } in &self.added {
            kernel.add_address(value).map_err(|error| refusal(path, &error))?;
            kept.push(value);
        }
        if let Some(Desired { path, value }) = &self.enabled {
            // A link that goes down drops its IPv6 addresses, which the Set did not ask for.
            let done = kernel.set_enabled(self.index, *value);
            done.and_then(|()| self.restore(&kept, kernel))
                .map_err(|error| refusal(path, &error))?;
        }
        Ok(())
    }

    /// Takes back whatever part of the change took effect. One failure does not stop the rest.
    fn undo(&self, before: &Link, kernel: &mut Kernel) -> io::Result<()> {
        let now = kernel.link(self.index)?;
        let mut results = Vec::new();
        if self.alias.is_some() && now.alias != before.alias {
            results.push(kernel.set_alias(self.index, &before.alias));
        }
        if self.mtu.is_some() && now.mtu != before.mtu {
            results.push(kernel.set_mtu(self.index, before.mtu));
        }
        if self.enabled.is_some() && now.is_enabled() != before.is_enabled() {
            results.push(kernel.set_enabled(self.index, before.is_enabled()));
        }
        let addresses = kernel.addresses_of(self.index)?;
        let was_secondary = |current: &Address| {
            before.addresses.iter().any(|old| old.is_same(current) && old.is_secondary())
        };
        // A primary gets its place back only by coming first again.
        let is_reordered =
            addresses.iter().any(|current| was_secondary(current) && !current.is_secondary());
        for current in addresses {
            let is_like = |other: &Address| {
                other.is_same(&current)
                    && other.prefix_length() == current.prefix_length()
                    && other.is_configuration() == current.is_configuration()
            };
            let is_added = self.added.iter().any(|added| is_like(&added.value));
            if (is_added && !before.addresses.iter().any(is_like))
                || (is_reordered && was_secondary(&current))
            {
                results.push(kernel.remove_address(&current));
            }
        }
        results.push(self.restore(&before.addresses.iter().collect::<Vec<_>>(), kernel));
        results.into_iter().collect()
    }

    /// Puts back those of `addresses` that the link has lost.
    fn restore(&self, addresses: &[&Address], kernel: &mut Kernel) -> io::Result<()> {
        let current = kernel.addresses_of(self.index)?;
        let mut lost: Vec<_> = addresses
            .iter()
            .filter(|one| one.needs_restoring() || self.removed.iter().any(|ip| ip.value == one.ip))
            .filter(|address| !current.iter().any(|one| one.is_same(address)))
            .collect();
        // The kernel lists IPv6 addresses newest first.
        let first_ipv6 = lost.iter().position(|address| address.ip.is_ipv6()).unwrap_or(lost.len());
        lost.split_at_mut(first_ipv6).1.reverse();
        let mut result = Ok(());
        for address in lost {
            let added = kernel.add_address(address);
            result = result.and(added.map_err(|error| {
                io::Error::other(format!("the address {} would be lost: {error}", address.ip))
            }));
        }
        result
    }
}

fn refusal(path: &ErrorPath, error: &io::Error) -> BackendError {
    const EPERM: i32 = 1;
    let hint = if error.raw_os_error() == Some(EPERM) { "; it needs CAP_NET_ADMIN" } else { "" };
    let cause = format!("the kernel refused: {error}{hint}");
    BackendError::Refused { path: path.clone(), cause }
}
