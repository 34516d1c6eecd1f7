//! What the server counts. Counting is an atomic addition, once a call or a batch.

mod page;

use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub(crate) use page::Page;
use tonic::Code;

use crate::limits::Count;
use crate::status::CODE_NAMES;

/// The upper bounds of the buckets for Sets, in seconds.
const SET_SECONDS: [f64; 12] =
    [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1.0, 5.0, 30.0, f64::INFINITY];

#[derive(Default)]
pub(crate) struct Metrics {
    /// Each method's label, and its calls by their codes.
    calls: OnceLock<Vec<(String, [Counter; CODE_NAMES.len()])>>,
    sets: [Counter; SET_SECONDS.len()],
    set_nanoseconds: Counter,
    pub(crate) subscriptions: Count,
    pub(crate) tcp_connections: Count,
    pub(crate) unix_connections: Count,
    pub(crate) refused_connections: Counter,
    pub(crate) notifications_sent: Counter,
    pub(crate) bytes_sent: Counter,
    pub(crate) catch_ups: Counter,
}

#[derive(Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn add(&self, amount: impl TryInto<u64>) {
        self.0.fetch_add(amount.try_into().unwrap_or_default(), Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Metrics {
    /// Says which methods are counted. Several may have one label.
    pub(crate) fn set_methods<'a>(&self, labels: impl Iterator<Item = &'a str>) {
        let labels: BTreeSet<_> = labels.collect();
        self.calls
            .get_or_init(|| labels.iter().map(|&it| (it.into(), Default::default())).collect());
    }

    /// The number under which the method with this label is counted.
    pub(crate) fn method(&self, label: &str) -> Option<usize> {
        self.calls.get()?.iter().position(|(known, _)| known == label)
    }

    /// Returns the method's label.
    pub(crate) fn count_call(&self, method: usize, code: Code) -> Option<&str> {
        let (label, by_code) = self.calls.get()?.get(method)?;
        by_code.get(code as usize)?.add(1);
        Some(label)
    }

    pub(crate) fn time_set(&self, time: Duration) {
        let bucket = SET_SECONDS.partition_point(|&bound| bound < time.as_secs_f64());
        self.sets[bucket].add(1);
        self.set_nanoseconds.add(time.as_nanos());
    }
}
