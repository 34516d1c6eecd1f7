//! What the server counts. Counting is an atomic addition, once a call or a batch.

mod endpoint;
mod page;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub(crate) use endpoint::serve;
use tonic::Code;

use crate::calls::Method;
use crate::limits::Count;

/// gRPC's names for its codes, in their order.
const CODES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];
/// The upper bounds of the buckets for Sets, in seconds.
const SET_SECONDS: [f64; 12] =
    [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1.0, 5.0, 30.0, f64::INFINITY];

#[derive(Default)]
pub(crate) struct Metrics {
    calls: [[Counter; CODES.len()]; Method::ALL.len()],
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
    pub(crate) fn count_call(&self, method: Method, code: Code, time: Duration) {
        if let Some(calls) = self.calls.get(method as usize).and_then(|by| by.get(code as usize)) {
            calls.add(1);
        }
        if method == Method::Set {
            let mut buckets = std::iter::zip(SET_SECONDS, &self.sets);
            if let Some((_, sets)) = buckets.find(|&(bound, _)| time.as_secs_f64() <= bound) {
                sets.add(1);
            }
            self.set_nanoseconds.add(time.as_nanos());
        }
    }
}
