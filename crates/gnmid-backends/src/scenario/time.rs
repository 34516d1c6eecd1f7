//! A scenario's time, and the part of it for which counters have run.

use std::time::Duration;

use gnmid_schema::{Path, Schema};

use crate::Dice;

/// How long counters have been counting.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stopwatch {
    banked: Duration,
    since: Duration,
    is_stopped: bool,
    pub(super) was_reset: bool,
}

impl Stopwatch {
    pub(super) fn reading(self, time: Duration) -> Duration {
        self.banked + if self.is_stopped { Duration::ZERO } else { time.saturating_sub(self.since) }
    }

    pub(super) fn run(&mut self, is_running: bool, time: Duration) {
        *self = Self { banked: self.reading(time), since: time, is_stopped: !is_running, ..*self };
    }

    fn reset(&mut self, time: Duration) {
        *self = Self { banked: Duration::ZERO, since: time, was_reset: true, ..*self };
    }
}

/// A device's stopwatch, and those of the interfaces that have had a fate of their own.
#[derive(Debug, Default)]
pub(super) struct Stopwatches {
    device: Stopwatch,
    interfaces: std::collections::BTreeMap<Path, Stopwatch>,
}

impl Stopwatches {
    pub(super) fn of(&mut self, interface: &Path) -> &mut Stopwatch {
        self.interfaces.entry(interface.clone()).or_insert(self.device)
    }

    /// Resets one interface's, or all.
    pub(super) fn reset(&mut self, interface: Option<&Path>, time: Duration) {
        match interface {
            Some(interface) => self.of(interface).reset(time),
            None => self
                .interfaces
                .values_mut()
                .chain([&mut self.device])
                .for_each(|one| one.reset(time)),
        }
    }

    pub(super) fn moment(&self, dice: Dice, time: Duration) -> Moment<'_> {
        Moment { dice, time, watch: self.device, watches: self }
    }
}

/// All that a generated value depends on.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'a> {
    pub(super) dice: Dice,
    pub(super) time: Duration,
    pub(super) watch: Stopwatch,
    watches: &'a Stopwatches,
}

impl Moment<'_> {
    /// The device's moment, as it is for the leaves in `parent`.
    pub(crate) fn within(self, schema: &Schema, parent: &Path) -> Self {
        let own = self.watches.interfaces.range(..=parent).next_back();
        let own = own.filter(|(interface, _)| parent.0.starts_with(&interface.0));
        let watch = own.map_or(self.watch, |(_, &watch)| watch);
        Self { dice: self.dice.with_path(schema, parent), watch, ..self }
    }
}
