//! An open subscription, and the faults that match it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::Waker;

use parking_lot::Mutex;

use super::matched::MatchedFaults;
use super::rule::{CallInfo, Ending, Kind, Rule};

/// A subscription in the registry.
pub(crate) struct Subscription {
    pub(super) call: Arc<CallInfo<'static>>,
    /// Its `SubscriptionList`, which is far smaller encoded.
    pub(super) list: Vec<u8>,
    pub(super) shared: Arc<StreamState>,
}

/// What the registry shares with a subscription's stream of responses.
#[derive(Default)]
pub(super) struct StreamState {
    /// Whether `faults` has anything. Otherwise a response looks no further.
    pub(super) has_faults: AtomicBool,
    pub(super) is_synced: AtomicBool,
    /// 0 unless it is in the registry.
    pub(super) id: AtomicU64,
    pub(super) faults: Mutex<FaultState>,
}

#[derive(Default)]
pub(super) struct FaultState {
    pub(super) matched: MatchedFaults,
    pub(super) end: Option<Ending>,
    pub(super) waker: Option<Waker>,
}

impl Subscription {
    /// Takes on the matching faults that stood before it was opened.
    pub(super) fn add_rules(&self, rules: &[Arc<Rule>]) {
        self.shared.change(|state| {
            for rule in rules {
                self.add_rule(state, rule);
            }
        });
    }

    /// Forgets the faults that were `cleared`, and takes on those that were set just now.
    pub(super) fn update_rules(&self, cleared: &[Arc<Rule>], fresh: &[Arc<Rule>]) {
        self.shared.change(|state| {
            for rule in cleared {
                state.matched.remove(&rule.spec.name);
            }
            for rule in fresh.iter().filter(|rule| rule.matches(&self.call)) {
                let (Kind::DropStream { after: None | Some(0), .. }
                | Kind::DropConnection { after: None | Some(0) }) = rule.spec.kind
                else {
                    self.add_rule(state, rule);
                    continue;
                };
                // A cut is not left to the stream, which a client that is not reading holds up.
                if state.end.is_none()
                    && rule.strike()
                    && let Ending::Cut(connection) = state.end.insert(rule.ending(&self.call))
                {
                    connection.executor.cut();
                }
            }
        });
    }

    fn add_rule(&self, state: &mut FaultState, rule: &Arc<Rule>) {
        if let Kind::Status { .. }
        | Kind::DropStream { after: None, .. }
        | Kind::DropConnection { after: None } = rule.spec.kind
        {
            return;
        }
        state.matched.add(rule.clone(), self.call.clone());
    }
}

impl StreamState {
    pub(super) fn change(&self, change: impl FnOnce(&mut FaultState)) {
        let mut state = self.faults.lock();
        change(&mut state);
        self.has_faults.store(state.end.is_some() || !state.matched.is_empty(), Relaxed);
        if let Some(waker) = state.waker.as_ref().filter(|_| state.end.is_some()) {
            waker.wake_by_ref();
        }
    }
}
