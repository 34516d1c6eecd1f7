//! The links or neighbours that a scenario is keeping down.

use std::collections::BTreeMap;

use gnmid_device::Transition;

/// How many outages each one is in, since outages may overlap.
#[derive(Debug, Default)]
pub(super) struct Outages<T>(BTreeMap<T, u64>);

impl<T: Ord> Outages<T> {
    pub(super) fn record(&mut self, subject: T, transition: Transition) {
        let count = self.0.entry(subject).or_default();
        *count = match transition {
            Transition::Down => count.saturating_add(1),
            Transition::Up => count.saturating_sub(1),
        };
    }

    pub(super) fn contains(&self, subject: &T) -> bool {
        self.0.get(subject).is_some_and(|&count| count > 0)
    }
}
