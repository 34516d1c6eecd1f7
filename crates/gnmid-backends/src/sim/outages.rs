//! What a scenario is keeping down.

use std::collections::BTreeMap;

use gnmid_device::Transition;

/// How many outages each thing is in, since they may overlap.
#[derive(Debug, Default)]
pub(super) struct Outages<T>(BTreeMap<T, u64>);

impl<T: Ord> Outages<T> {
    pub(super) fn note(&mut self, thing: T, turn: Transition) {
        let count = self.0.entry(thing).or_default();
        *count = count.saturating_add_signed(if turn == Transition::Down { 1 } else { -1 });
    }

    pub(super) fn has(&self, thing: &T) -> bool {
        self.0.get(thing).is_some_and(|&count| count > 0)
    }
}
