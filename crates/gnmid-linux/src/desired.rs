//! What a Set asks of each link, or why the backend cannot do it.

use std::collections::BTreeMap;
use std::net::IpAddr;

use gnmid_device::BackendError;
use gnmid_device::by_name::openconfig::{ADDRESSES, INTERFACE, SUBINTERFACE, is_enabled, name_of};
use gnmid_device::by_name::{changed_entries, is_configured, path_below, read_text, read_uint};
use gnmid_schema::{ErrorPath, Path};

use crate::address::Address;
use crate::config_diff::ConfigDiff;
use crate::interfaces::{UNTAGGED, ip_text};
use crate::kernel::Links;
use crate::link::Link;
use crate::link_change::{Desired, LinkChange};

type Result<T> = std::result::Result<T, BackendError>;

const LONGEST_ALIAS: usize = 255;
/// Loopback's default MTU, which is too large for the model's leaf.
const LOOPBACK_MTU: u32 = 65_536;
const UNSUPPORTED: &str = "the Linux backend can change only an interface's enabled, mtu and \
                           description, and the addresses of its subinterface 0";

impl ConfigDiff<'_> {
    /// The changes that it asks for, in the order in which to carry them out.
    pub(crate) fn link_changes(&self, links: &Links) -> Result<Vec<LinkChange>> {
        let list = path_below(self.new.schema(), &Path::default(), INTERFACE).unwrap_or_default();
        let by_name: BTreeMap<_, _> =
            links.values().map(|link| (link.name.as_str(), link)).collect();
        let mut touched = BTreeMap::new();
        for path in &self.paths {
            let interface = Path(path.0.iter().take(list.0.len()).cloned().collect());
            if list.0.is_empty() || interface.node() != list.node() {
                return Err(self.refusal(path, UNSUPPORTED));
            }
            let Some(&link) = by_name.get(name_of(&interface).as_str()) else {
                return Err(self.refusal(&interface, "the host has no such interface"));
            };
            if !is_configured(self.new, &interface) {
                return Err(
                    self.refusal(&interface, "the Linux backend cannot delete an interface")
                );
            }
            if !self.is_supported(path, list.0.len()) {
                return Err(self.refusal(path, UNSUPPORTED));
            }
            touched.insert(interface, link);
        }
        let changes = touched.iter().map(|(interface, link)| self.link_change(interface, link));
        let mut changes = changes.collect::<Result<Vec<_>>>()?;
        // A link that goes down loses its routes, which no undoing brings back.
        changes.sort_by_key(|change| change.enabled.as_ref().is_some_and(|enabled| !enabled.value));
        Ok(changes)
    }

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

    fn link_change(&self, interface: &Path, link: &Link) -> Result<LinkChange> {
        let &Self { old, new, .. } = self;
        let leaf = |names| path_below(new.schema(), interface, names).unwrap_or_default();

        let [was, is] = [old, new].map(|tree| is_enabled(tree, interface));
        let enabled = (was != is).then(|| self.desired(&leaf("config/enabled"), is));

        let path = leaf("config/mtu");
        let mtu = match [old, new].map(|tree| read_uint(tree, &path, "")) {
            [was, is] if was == is => None,
            [_, Some(mtu)] => Some(self.desired(&path, mtu.try_into().unwrap_or(u32::MAX))),
            _ if link.is_loopback() => Some(self.desired(&path, LOOPBACK_MTU)),
            _ => return Err(self.refusal(&path, "a link always has an MTU, so give it one")),
        };

        let path = leaf("config/description");
        let alias = match [old, new].map(|tree| read_text(tree, &path, "").unwrap_or_default()) {
            [was, is] if was == is => None,
            [_, is] if is.len() <= LONGEST_ALIAS => Some(self.desired(&path, is.into())),
            _ => return Err(self.refusal(&path, "the kernel keeps at most 255 bytes of it")),
        };

        let mut change = LinkChange {
            index: link.index,
            path: ErrorPath::new(new.schema(), interface),
            enabled,
            mtu,
            alias,
            removed: Vec::new(),
            added: Vec::new(),
        };
        for (subinterface, _) in changed_entries(old, new, interface, SUBINTERFACE) {
            for list in ADDRESSES {
                for (address, is_kept) in changed_entries(old, new, &subinterface, list) {
                    self.change_address(&address, is_kept, &mut change)?;
                }
            }
        }
        Ok(change)
    }

    fn change_address(&self, path: &Path, is_kept: bool, change: &mut LinkChange) -> Result<()> {
        let [was, is] =
            [self.old, self.new].map(|tree| read_uint(tree, path, "config/prefix-length"));
        if is_kept && is.is_some() && was == is {
            return Ok(());
        }
        let ip: IpAddr =
            name_of(path).parse().map_err(|_| self.refusal(path, "not a plain IP address"))?;
        if !is_kept {
            change.removed.push(self.desired(path, ip));
            return Ok(());
        }
        let length = is.and_then(|length| u8::try_from(length).ok());
        let length =
            length.ok_or_else(|| self.refusal(path, "an address needs a prefix-length"))?;
        let address = Address::new(change.index, ip, length);
        if address.is_link_local() {
            return Err(self.refusal(path, "link-local addresses are left to the kernel"));
        }
        // The kernel would acknowledge 0.0.0.0 and add nothing.
        if ip.is_unspecified() || ip.is_multicast() {
            return Err(self.refusal(path, "not a unicast address"));
        }
        let text = ip_text(ip);
        if text != name_of(path) {
            return Err(self.refusal(path, &format!("write it as the kernel does: {text}")));
        }
        // It takes the place of the same address with another prefix, or with a lifetime.
        change.removed.push(self.desired(path, ip));
        change.added.push(self.desired(path, address));
        Ok(())
    }

    fn desired<T>(&self, path: &Path, value: T) -> Desired<T> {
        Desired { path: ErrorPath::new(self.new.schema(), path), value }
    }

    fn refusal(&self, path: &Path, cause: &str) -> BackendError {
        let path = ErrorPath::new(self.new.schema(), path);
        BackendError::Refused { path, cause: cause.to_owned() }
    }
}
