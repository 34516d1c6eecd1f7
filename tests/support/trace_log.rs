//! Captures what some code logs.

use std::collections::BTreeSet;

/// Asserts that `work` logs just the `expected` messages on this thread, at any level, in any order
/// and any number of times.
#[track_caller]
pub(crate) fn assert_logs(work: impl FnOnce(), expected: &[&str]) {
    let log = tempfile::NamedTempFile::new().unwrap();
    let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE).with_ansi(false);
    let logger = logger.without_time().with_level(false).with_target(false);
    tracing::subscriber::with_default(logger.with_writer(log.reopen().unwrap()).finish(), work);
    let log = std::fs::read_to_string(log).unwrap();
    assert_eq!(BTreeSet::from_iter(log.lines()), BTreeSet::from_iter(expected.iter().copied()));
}
