//! The standing faults that match one subscription.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gnmid_device::EVERY_DEVICE;

use super::rule::{CallInfo, Rule};

/// A standing fault that matches a subscription.
pub(super) struct MatchedFault {
    pub(super) rule: Arc<Rule>,
    pub(super) call: Arc<CallInfo<'static>>,
    pub(super) has_struck: bool,
    /// How many notifications have passed it.
    pub(super) passed: u32,
}

/// Faults are numbered as they are added, and applied in that order.
#[derive(Default)]
pub(super) struct MatchedFaults {
    faults: BTreeMap<u64, MatchedFault>,
    numbers: BTreeMap<String, u64>,
    /// Those that apply to every response.
    general: BTreeSet<u64>,
    /// In a stream of the whole fleet, those that leave other devices' notifications alone.
    by_device: BTreeMap<String, BTreeSet<u64>>,
}

impl MatchedFault {
    /// The devices to whose notifications it is confined, if it is.
    fn devices(&self) -> Option<&BTreeSet<String>> {
        let devices = &self.rule.spec.device;
        (self.call.device == EVERY_DEVICE && !devices.is_empty()).then_some(devices)
    }
}

impl MatchedFaults {
    pub(super) fn is_empty(&self) -> bool {
        self.faults.is_empty()
    }

    pub(super) fn add(&mut self, rule: Arc<Rule>, call: Arc<CallInfo<'static>>) {
        let number = self.faults.last_key_value().map_or(0, |(last, _)| last + 1);
        let fault = MatchedFault { rule, call, has_struck: false, passed: 0 };
        if let Some(devices) = fault.devices() {
            for device in devices {
                self.by_device.entry(device.clone()).or_default().insert(number);
            }
        } else {
            self.general.insert(number);
        }
        self.numbers.insert(fault.rule.spec.name.clone(), number);
        self.faults.insert(number, fault);
    }

    pub(super) fn remove(&mut self, name: &str) {
        let Some(number) = self.numbers.remove(name) else { return };
        let Some(fault) = self.faults.remove(&number) else { return };
        self.general.remove(&number);
        for device in fault.devices().into_iter().flatten() {
            if let Some(numbers) = self.by_device.get_mut(device) {
                numbers.remove(&number);
            }
        }
    }

    /// Gives `visit` each fault that a response passes. One without a `target` passes them all.
    pub(super) fn for_each(
        &mut self,
        target: Option<&str>,
        mut visit: impl FnMut(&mut MatchedFault),
    ) {
        let Some(target) = target else { return self.faults.values_mut().for_each(visit) };
        let none = BTreeSet::new();
        for number in self.general.union(self.by_device.get(target).unwrap_or(&none)) {
            if let Some(fault) = self.faults.get_mut(number) {
                visit(fault);
            }
        }
    }
}
