//! Changing links in the kernel, all or none.

use std::io;
use std::net::IpAddr;

use gnmid_schema::ErrorPath;

use super::address::Address;
use super::kernel::Kernel;
use super::link::Link;
use crate::BackendError;

/// A value, with the path to blame if the kernel refuses it.
pub(super) struct Asked<T> {
    pub(super) path: ErrorPath,
    pub(super) value: T,
}

/// What is to change on one link.
pub(super) struct Plan {
    pub(super) index: u32,
    path: ErrorPath,
    pub(super) enabled: Option<Asked<bool>>,
    pub(super) mtu: Option<Asked<u32>>,
    pub(super) alias: Option<Asked<Vec<u8>>>,
    pub(super) removed: Vec<Asked<IpAddr>>,
    pub(super) added: Vec<Asked<Address>>,
}

/// Carries out every plan, or undoes what was done.
pub(super) fn carry_out(plans: &[Plan], kernel: &mut Kernel) -> Result<(), BackendError> {
    let links = kernel.read_all().map_err(super::unavailable)?;
    let mut begun = Vec::new();
    let outcome = plans.iter().try_for_each(|plan| {
        let gone = || refusal(&plan.path, &io::Error::other("the interface is gone"));
        let before = links.get(&plan.index).ok_or_else(gone)?;
        begun.push((plan, before));
        plan.apply(before, kernel)
    });
    let Err(mut refusal) = outcome else { return Ok(()) };
    for (plan, before) in begun.into_iter().rev() {
        if let Err(error) = plan.undo(before, kernel) {
            tracing::error!("{} is not as it was before a failed Set: {error}", plan.path);
            refusal.value += &format!("; and {} could not be put back: {error}", plan.path);
        }
    }
    Err(BackendError::Refused { path: refusal.path, cause: refusal.value })
}

impl Plan {
    pub(super) fn new(index: u32, path: ErrorPath) -> Self {
        Self {
            index,
            path,
            enabled: None,
            mtu: None,
            alias: None,
            removed: Vec::new(),
            added: Vec::new(),
        }
    }

    fn apply(&self, before: &Link, kernel: &mut Kernel) -> Result<(), Asked<String>> {
        if let Some(Asked { path, value }) = &self.alias {
            kernel.set_alias(self.index, value).map_err(|error| refusal(path, &error))?;
        }
        if let Some(Asked { path, value }) = &self.mtu {
            kernel.set_mtu(self.index, *value).map_err(|error| refusal(path, &error))?;
        }
        let mut kept = Vec::new();
        for address in &before.addresses {
            match self.removed.iter().find(|removed| removed.value == address.ip) {
                Some(Asked { path, .. }) => {
                    kernel.remove_address(address).map_err(|error| refusal(path, &error))?;
                }
                None => kept.push(address),
            }
        }
        // A removed IPv4 primary takes its secondaries along, and an MTU below 1280 all of IPv6.
        self.restore(&kept, kernel).map_err(|error| refusal(&self.path, &error))?;
        for Asked { path, value } in &self.added {
            kernel.add_address(value).map_err(|error| refusal(path, &error))?;
            kept.push(value);
        }
        if let Some(Asked { path, value }) = &self.enabled {
            // A link that goes down drops its IPv6 addresses, which the Set did not ask for.
            let done = kernel.set_enabled(self.index, *value);
            done.and_then(|()| self.restore(&kept, kernel))
                .map_err(|error| refusal(path, &error))?;
        }
        Ok(())
    }

    /// Takes back whatever part of the plan took effect. One failure does not stop the rest.
    fn undo(&self, before: &Link, kernel: &mut Kernel) -> io::Result<()> {
        let now = kernel.link(self.index)?;
        let mut outcomes = Vec::new();
        if self.alias.is_some() && now.alias != before.alias {
            outcomes.push(kernel.set_alias(self.index, &before.alias));
        }
        if self.mtu.is_some() && now.mtu != before.mtu {
            outcomes.push(kernel.set_mtu(self.index, before.mtu));
        }
        if self.enabled.is_some() && now.is_enabled() != before.is_enabled() {
            outcomes.push(kernel.set_enabled(self.index, before.is_enabled()));
        }
        let addresses = kernel.addresses_of(self.index)?;
        let was_secondary = |held: &Address| {
            before.addresses.iter().any(|old| old.is_same(held) && old.is_secondary())
        };
        // A primary gets its place back only by coming first again.
        let is_reordered = addresses.iter().any(|held| was_secondary(held) && !held.is_secondary());
        for held in addresses {
            let is_like = |other: &Address| {
                other.is_same(&held)
                    && other.prefix_length() == held.prefix_length()
                    && other.is_configuration() == held.is_configuration()
            };
            let is_added = self.added.iter().any(|added| is_like(&added.value));
            if (is_added && !before.addresses.iter().any(is_like))
                || (is_reordered && was_secondary(&held))
            {
                outcomes.push(kernel.remove_address(&held));
            }
        }
        outcomes.push(self.restore(&before.addresses.iter().collect::<Vec<_>>(), kernel));
        outcomes.into_iter().collect()
    }

    /// Puts back those of `addresses` that the link has lost.
    fn restore(&self, addresses: &[&Address], kernel: &mut Kernel) -> io::Result<()> {
        let held = kernel.addresses_of(self.index)?;
        let mut lost: Vec<_> = addresses
            .iter()
            .filter(|one| one.needs_restoring() || self.removed.iter().any(|ip| ip.value == one.ip))
            .filter(|address| !held.iter().any(|held| held.is_same(address)))
            .collect();
        // The kernel lists IPv6 addresses newest first.
        let first_ipv6 = lost.iter().position(|address| address.ip.is_ipv6()).unwrap_or(lost.len());
        lost.split_at_mut(first_ipv6).1.reverse();
        let outcomes = lost.into_iter().map(|address| {
            kernel.add_address(address).map_err(|error| {
                io::Error::other(format!("the address {} would be lost: {error}", address.ip))
            })
        });
        outcomes.collect::<Vec<_>>().into_iter().collect()
    }
}

fn refusal(path: &ErrorPath, error: &io::Error) -> Asked<String> {
    const EPERM: i32 = 1;
    let hint = if error.raw_os_error() == Some(EPERM) { "; it needs CAP_NET_ADMIN" } else { "" };
    Asked { path: path.to_owned(), value: format!("the kernel refused: {error}{hint}") }
}
