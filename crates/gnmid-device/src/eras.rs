//! The stretches of a device's past between the steps of its clock.
//!
//! Within an era, timestamps only rise. So an era's number and a timestamp order all moments,
//! though a clock that is set back shows some timestamps twice.

use std::collections::VecDeque;

use crate::clock::{Moment, nanoseconds};

/// Nobody sees the step itself, so an era reaches from the last reading of the clock before its
/// step to the first after the next. No commit lies where two overlap.
#[derive(Clone, Copy)]
pub(crate) struct Era {
    pub(crate) number: u64,
    /// The timestamp of the clock's start.
    origin: i64,
    /// Its ends, in nanoseconds since the clock's start.
    from: i64,
    until: i64,
}

impl Era {
    pub(crate) fn first_time(&self) -> i64 {
        self.origin.saturating_add(self.from)
    }

    pub(crate) fn last_time(&self) -> i64 {
        self.origin.saturating_add(self.until)
    }

    pub(crate) fn has(&self, time: i64) -> bool {
        (self.first_time()..=self.last_time()).contains(&time)
    }
}

pub(crate) struct Eras {
    /// Oldest first.
    ended: VecDeque<Era>,
    pub(crate) present: Era,
}

impl Eras {
    pub(crate) fn new(first: Moment) -> Self {
        let until = nanoseconds(first.elapsed);
        let present = Era { number: 0, origin: first.origin(), from: i64::MIN, until };
        Self { ended: VecDeque::new(), present }
    }

    /// Notes a reading of the clock, which begins an era if the clock has been set.
    pub(crate) fn observe(&mut self, now: Moment) {
        let last_reading = self.present.until;
        self.present.until = last_reading.max(nanoseconds(now.elapsed));
        if now.origin() != self.present.origin {
            self.ended.push_back(self.present);
            self.present.number += 1;
            self.present.origin = now.origin();
            self.present.from = last_reading;
        }
    }

    /// Forgets what came before so many nanoseconds since the clock's start.
    pub(crate) fn forget_before(&mut self, oldest: i64) {
        self.ended.retain(|era| era.until >= oldest);
        for era in self.ended.iter_mut().chain([&mut self.present]) {
            era.from = era.from.max(oldest);
        }
    }

    pub(crate) fn newest_first(&self) -> impl Iterator<Item = &Era> {
        [&self.present].into_iter().chain(self.ended.iter().rev())
    }
}
