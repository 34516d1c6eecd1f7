//! The faults that stand, indexed so that a call looks only at those that may strike it.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_device::EVERY_DEVICE;

use super::rule::{CallInfo, Rule, Spec};
use crate::limits::RequestKind;

type ByName = BTreeMap<String, Arc<Rule>>;

#[derive(Default)]
pub(super) struct Rules {
    all: ByName,
    by_filter: BTreeMap<Filter, ByName>,
}

/// One value of the first of a fault's `device`, `user` and `rpc` that it has.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Filter {
    Device(String),
    User(String),
    Rpc(u8),
    None,
}

impl Filter {
    fn all_of(spec: &Spec) -> Vec<Self> {
        if !spec.device.is_empty() {
            spec.device.iter().cloned().map(Self::Device).collect()
        } else if !spec.user.is_empty() {
            spec.user.iter().cloned().map(Self::User).collect()
        } else if !spec.rpc.is_empty() {
            spec.rpc.iter().copied().map(Self::rpc).collect()
        } else {
            vec![Self::None]
        }
    }

    fn rpc(kind: RequestKind) -> Self {
        Self::Rpc(kind as u8)
    }
}

impl Rules {
    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn get(&self, name: &str) -> Option<&Arc<Rule>> {
        self.all.get(name)
    }

    /// Adds a rule whose name no other has.
    pub(super) fn insert(&mut self, rule: &Arc<Rule>) {
        let name = &rule.spec.name;
        for filter in Filter::all_of(&rule.spec) {
            self.by_filter.entry(filter).or_default().insert(name.clone(), rule.clone());
        }
        self.all.insert(name.clone(), rule.clone());
    }

    pub(super) fn remove(&mut self, name: &str) -> Option<Arc<Rule>> {
        let rule = self.all.remove(name)?;
        for filter in Filter::all_of(&rule.spec) {
            if let Some(rules) = self.by_filter.get_mut(&filter) {
                rules.remove(name);
                if rules.is_empty() {
                    self.by_filter.remove(&filter);
                }
            }
        }
        Some(rule)
    }

    /// Those that match `call`, in the order of their names.
    pub(super) fn matching(&self, call: &CallInfo<'_>) -> Vec<Arc<Rule>> {
        let mut candidates = Vec::new();
        if call.device == EVERY_DEVICE {
            candidates.extend(self.all.values());
        } else {
            let device = Filter::Device(call.device.to_string());
            let user = call.context.caller.name().map(|name| Filter::User(name.to_owned()));
            let filters = [device, Filter::rpc(call.context.kind), Filter::None];
            for filter in filters.into_iter().chain(user) {
                candidates.extend(self.by_filter.get(&filter).into_iter().flat_map(ByName::values));
            }
            candidates.sort_by_key(|rule| &rule.spec.name);
        }
        candidates.into_iter().filter(|rule| rule.matches(call)).cloned().collect()
    }
}
