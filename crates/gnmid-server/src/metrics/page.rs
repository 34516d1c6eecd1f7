//! The metrics in Prometheus's text format.

use std::fmt::{self, Display, Formatter};
use std::iter::zip;

use gnmid_device::Fleet;

use super::{Metrics, SET_SECONDS};
use crate::limits::Memory;
use crate::status::CODE_NAMES;

pub(crate) struct Page<'a> {
    pub(crate) metrics: &'a Metrics,
    pub(crate) memory: &'a Memory,
    pub(crate) fleet: Option<&'a Fleet>,
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { metrics, memory, fleet } = *self;
        let Metrics { refused_connections, notifications_sent, .. } = metrics;
        calls(f, metrics)?;
        set_durations(f, metrics)?;
        describe(f, "gnmid_connections", "gauge", "Open connections.")?;
        for (way, open) in [("tcp", &metrics.tcp_connections), ("unix", &metrics.unix_connections)]
        {
            writeln!(f, "gnmid_connections{{transport=\"{way}\"}} {}", open.get())?;
        }
        let commits =
            fleet.into_iter().flat_map(Fleet::made).map(|device| device.snapshot().version).sum();
        let mut counter = |name: &str, help: &str, value: u64| {
            describe(f, &format!("gnmid_{name}_total"), "counter", help)?;
            writeln!(f, "gnmid_{name}_total {value}")
        };
        counter("connections_refused", "Connections past the limit.", refused_connections.get())?;
        counter("notifications_sent", "Notifications to subscribers.", notifications_sent.get())?;
        counter("sent_bytes", "Bytes of gRPC messages sent.", metrics.bytes_sent.get())?;
        counter("catch_ups", "Jumps by subscribers that fell behind.", metrics.catch_ups.get())?;
        counter("commits", "Commits of configuration or state.", commits)?;
        let mut gauge = |name: &str, help: &str, value: usize| {
            describe(f, name, "gauge", help)?;
            writeln!(f, "{name} {value}")
        };
        gauge("gnmid_subscriptions", "Open Subscribe calls.", metrics.subscriptions.get())?;
        gauge("gnmid_call_memory_bytes", "Memory charged to calls.", memory.used.get())?;
        if let Some(bytes) = resident_bytes() {
            gauge("process_resident_memory_bytes", "Resident memory.", bytes)?;
        }
        Ok(())
    }
}

fn describe(f: &mut Formatter<'_>, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(f, "# HELP {name} {help}\n# TYPE {name} {kind}")
}

fn calls(f: &mut Formatter<'_>, metrics: &Metrics) -> fmt::Result {
    describe(f, "gnmid_calls_total", "counter", "Calls that have ended.")?;
    for (method, by_code) in metrics.calls.get().into_iter().flatten() {
        let counts = zip(CODE_NAMES, by_code).map(|(code, calls)| (code, calls.get()));
        for (code, calls) in counts.filter(|&(code, calls)| calls > 0 || code == "OK") {
            writeln!(f, "gnmid_calls_total{{method=\"{method}\",code=\"{code}\"}} {calls}")?;
        }
    }
    Ok(())
}

fn set_durations(f: &mut Formatter<'_>, metrics: &Metrics) -> fmt::Result {
    const NAME: &str = "gnmid_set_duration_seconds";
    describe(f, NAME, "histogram", "Time from the start of a Set to its status.")?;
    let mut sets = 0;
    for (bound, bucket) in zip(SET_SECONDS, &metrics.sets) {
        sets += bucket.get();
        let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".to_owned() };
        writeln!(f, "{NAME}_bucket{{le=\"{bound}\"}} {sets}")?;
    }
    writeln!(f, "{NAME}_sum {}\n{NAME}_count {sets}", metrics.set_nanoseconds.get() as f64 / 1e9)
}

/// Known on Linux only.
fn resident_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.split_whitespace().next()?.parse::<usize>().ok()?.checked_mul(1024)
}
