//! How long generated counters have been counting, since outages stop them and resets restart them.

use std::collections::BTreeMap;
use std::time::Duration;

use gnmid_device::Transition;
use gnmid_schema::Path;

/// The counting time of one device or interface. Its methods take the time since the start.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CounterTimer {
    /// The counting time up to `since`.
    earlier: Duration,
    since: Duration,
    /// How many outages it is in. It counts only while there are none.
    outages: u64,
    pub(super) was_reset: bool,
}

impl CounterTimer {
    pub(super) fn elapsed(self, time: Duration) -> Duration {
        if self.outages > 0 { self.earlier } else { self.earlier + time.saturating_sub(self.since) }
    }

    pub(crate) fn record(&mut self, transition: Transition, time: Duration) {
        let change = if transition == Transition::Down { 1 } else { -1 };
        let outages = self.outages.saturating_add_signed(change);
        *self = Self { earlier: self.elapsed(time), since: time, outages, ..*self };
    }

    pub(crate) fn reset(&mut self, time: Duration) {
        *self = Self { earlier: Duration::ZERO, since: time, was_reset: true, ..*self };
    }
}

/// A device's timer, and those of the interfaces that have had an outage or a reset of their own.
#[derive(Debug, Default)]
pub(crate) struct CounterTimers {
    device: CounterTimer,
    interfaces: BTreeMap<Path, CounterTimer>,
}

impl CounterTimers {
    pub(crate) fn of_interface(&mut self, interface: &Path) -> &mut CounterTimer {
        self.interfaces.entry(interface.clone()).or_insert(self.device)
    }

    pub(crate) fn reset_all(&mut self, time: Duration) {
        self.device.reset(time);
        for timer in self.interfaces.values_mut() {
            timer.reset(time);
        }
    }

    /// The timer for the counters in `parent`.
    pub(super) fn at(&self, parent: &Path) -> CounterTimer {
        match self.interfaces.range(..=parent).next_back() {
            Some((interface, &timer)) if parent.0.starts_with(&interface.0) => timer,
            _ => self.device,
        }
    }
}
