//! How much work one transaction may do.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Counts the steps of a transaction, and stops it if they are too many or nobody waits for it.
///
/// A step is a visit to one node, or the evaluation of one part of an expression.
#[derive(Debug)]
pub struct Budget {
    most: u64,
    spent: AtomicU64,
    is_abandoned: AtomicBool,
}

/// Why work was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    /// Nobody waits for the result any more.
    #[error("the change was given up, since nobody waits for it any more")]
    Abandoned,
    /// It needs more than this many steps.
    #[error("the change takes more than {0} steps")]
    TooManySteps(u64),
}

impl Default for Budget {
    /// One without a limit.
    fn default() -> Self {
        Self::new(u64::MAX)
    }
}

impl Budget {
    /// One of `most` steps.
    pub fn new(most: u64) -> Self {
        Self { most, spent: AtomicU64::new(0), is_abandoned: AtomicBool::new(false) }
    }

    /// The steps so far.
    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed)
    }

    /// Makes the next step fail. Any thread may call it.
    pub fn abandon(&self) {
        self.is_abandoned.store(true, Relaxed);
    }

    /// Whether the work may go on.
    pub fn check(&self) -> Result<(), Stop> {
        if self.spent() > self.most {
            return Err(Stop::TooManySteps(self.most));
        }
        if self.is_abandoned.load(Relaxed) { Err(Stop::Abandoned) } else { Ok(()) }
    }

    pub(crate) fn spend(&self, steps: usize) -> Result<(), Stop> {
        // Only one thread spends, so this needs no atomic addition.
        self.spent.store(self.spent().saturating_add(steps as u64), Relaxed);
        self.check()
    }
}
