//! An open subscription, and the faults that match it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::Waker;

use parking_lot::Mutex;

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
    pub(super) matched: Vec<MatchedFault>,
    pub(super) end: Option<Ending>,
    pub(super) waker: Option<Waker>,
}

/// A standing fault that matches a subscription.
pub(super) struct MatchedFault {
    pub(super) rule: Arc<Rule>,
    pub(super) call: Arc<CallInfo<'static>>,
    pub(super) has_struck: bool,
    /// How many notifications have passed it.
    pub(super) passed: u32,
}

impl Subscription {
    /// Takes on the faults that stood before it was opened.
    pub(super) fn add_rules(&self, rules: &[Arc<Rule>]) {
        self.shared.change(|state| {
            for rule in rules.iter().filter(|rule| rule.matches(&self.call)) {
                self.add_rule(state, rule);
            }
        });
    }

    /// Forgets the faults that are not among `rules`, and takes on those that were set just now.
    pub(super) fn update_rules(&self, rules: &[Arc<Rule>], fresh: &[Arc<Rule>]) {
        self.shared.change(|state| {
            state.matched.retain(|old| rules.iter().any(|rule| Arc::ptr_eq(rule, &old.rule)));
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
        let (rule, call) = (rule.clone(), self.call.clone());
        state.matched.push(MatchedFault { rule, call, has_struck: false, passed: 0 });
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
