//! What a Set asks of each link, or why the kernel cannot be asked for it.

use std::collections::BTreeMap;
use std::net::IpAddr;

use gnmid_schema::{ErrorPath, Path};
use gnmid_store::Tree;

use super::address::Address;
use super::differences::is_configured;
use super::interfaces::{UNTAGGED, spell};
use super::kernel::Links;
use super::link::Link;
use super::plan::{Asked, Plan};
use crate::BackendError;
use crate::openconfig::{ADDRESSES, INTERFACE, SUBINTERFACE, name_of};
use crate::outline::{below, changed_entries, is_enabled, read_count, read_text};

const LONGEST_ALIAS: usize = 255;
/// What loopback starts with, and the model's leaf cannot hold.
const LOOPBACK_MTU: u32 = 65_536;
const UNSUPPORTED: &str = "the Linux backend can change only an interface's enabled, mtu and \
                           description, and the addresses of its subinterface 0";

/// The plans for the `differences` between two trees, in the order in which to carry them out.
pub(super) fn plans(
    old: &Tree,
    new: &Tree,
    differences: &[Path],
    links: &Links,
) -> Result<Vec<Plan>, BackendError> {
    let set = Set { old, new };
    let list = below(new.schema(), &Path::default(), INTERFACE).unwrap_or_default();
    let by_name: BTreeMap<_, _> = links.values().map(|link| (link.name.as_str(), link)).collect();
    let mut touched = BTreeMap::new();
    for path in differences {
        let interface = Path(path.0.iter().take(list.0.len()).cloned().collect());
        if list.0.is_empty() || interface.node() != list.node() {
            return Err(set.refusal(path, UNSUPPORTED));
        }
        let link = match by_name.get(name_of(&interface).as_str()) {
            None => return Err(set.refusal(&interface, "the host has no such interface")),
            Some(_) if !is_configured(new, &interface) => {
                return Err(set.refusal(&interface, "the Linux backend cannot delete an interface"));
            }
            Some(&link) => link,
        };
        if !set.is_supported(path, list.0.len()) {
            return Err(set.refusal(path, UNSUPPORTED));
        }
        touched.insert(interface, link);
    }
    let plans = touched.iter().map(|(interface, link)| set.plan(interface, link));
    let mut plans = plans.collect::<Result<Vec<_>, _>>()?;
    // A link that goes down loses its routes, which no undoing brings back.
    plans.sort_by_key(|plan| plan.enabled.as_ref().is_some_and(|enabled| !enabled.value));
    Ok(plans)
}

struct Set<'a> {
    old: &'a Tree,
    new: &'a Tree,
}

impl Set<'_> {
    /// The first `depth` steps of `path` lead to an interface.
    fn is_supported(&self, path: &Path, depth: usize) -> bool {
        let steps = path.0.iter().skip(depth);
        let names: Vec<_> = steps.map(|step| self.new.schema()[step.node].name.as_str()).collect();
        let subinterface = Path(path.0.iter().take(depth + 2).cloned().collect());
        match names.as_slice() {
            ["config", "enabled" | "mtu" | "description"] => true,
            ["subinterfaces", "subinterface", rest @ ..] if name_of(&subinterface) == UNTAGGED => {
                match rest {
                    [] => true,
                    ["ipv4" | "ipv6", "addresses", "address", rest @ ..] => {
                        matches!(rest, [] | ["config", "ip" | "prefix-length"])
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }

    fn plan(&self, interface: &Path, link: &Link) -> Result<Plan, BackendError> {
        let (old, new) = (self.old, self.new);
        let mut plan = Plan::new(link.index, ErrorPath::new(new.schema(), interface));
        let leaf = |names| below(new.schema(), interface, names).unwrap_or_default();

        let [was, is] = [old, new].map(|tree| is_enabled(tree, interface));
        plan.enabled = (was != is).then(|| self.asked(&leaf("config/enabled"), is));

        let path = leaf("config/mtu");
        plan.mtu = match [old, new].map(|tree| read_count(tree, &path, "")) {
            [was, is] if was == is => None,
            [_, Some(mtu)] => Some(self.asked(&path, mtu.try_into().unwrap_or(u32::MAX))),
            _ if link.is_loopback() => Some(self.asked(&path, LOOPBACK_MTU)),
            _ => return Err(self.refusal(&path, "a link always has an MTU, so give it one")),
        };

        let path = leaf("config/description");
        plan.alias = match [old, new].map(|tree| read_text(tree, &path, "").unwrap_or_default()) {
            [was, is] if was == is => None,
            [_, is] if is.len() <= LONGEST_ALIAS => Some(self.asked(&path, is.into())),
            _ => return Err(self.refusal(&path, "the kernel keeps at most 255 bytes of it")),
        };

        for (subinterface, _) in changed_entries(old, new, interface, SUBINTERFACE) {
            for list in ADDRESSES {
                for (address, is_kept) in changed_entries(old, new, &subinterface, list) {
                    self.plan_address(&address, is_kept, &mut plan)?;
                }
            }
        }
        Ok(plan)
    }

    fn plan_address(
        &self,
        path: &Path,
        is_kept: bool,
        plan: &mut Plan,
    ) -> Result<(), BackendError> {
        let [was, is] =
            [self.old, self.new].map(|tree| read_count(tree, path, "config/prefix-length"));
        if is_kept && is.is_some() && was == is {
            return Ok(());
        }
        let ip: IpAddr =
            name_of(path).parse().map_err(|_| self.refusal(path, "not a plain IP address"))?;
        if !is_kept {
            plan.removed.push(self.asked(path, ip));
            return Ok(());
        }
        let length = is.and_then(|length| u8::try_from(length).ok());
        let length =
            length.ok_or_else(|| self.refusal(path, "an address needs a prefix-length"))?;
        let address = Address::new(plan.index, ip, length);
        if address.is_link_local() {
            return Err(self.refusal(path, "link-local addresses are left to the kernel"));
        }
        // The kernel would acknowledge 0.0.0.0 and add nothing.
        if ip.is_unspecified() || ip.is_multicast() {
            return Err(self.refusal(path, "not a unicast address"));
        }
        if spell(ip) != name_of(path) {
            return Err(self.refusal(path, &format!("write it as the kernel does: {}", spell(ip))));
        }
        // It takes the place of the same address with another prefix, or with a lifetime.
        plan.removed.push(self.asked(path, ip));
        plan.added.push(self.asked(path, address));
        Ok(())
    }

    fn asked<T>(&self, path: &Path, value: T) -> Asked<T> {
        Asked { path: ErrorPath::new(self.new.schema(), path), value }
    }

    fn refusal(&self, path: &Path, cause: &str) -> BackendError {
        BackendError::Refused {
            path: ErrorPath::new(self.new.schema(), path),
            cause: cause.to_owned(),
        }
    }
}
