//! The faults that are set, and the subscriptions that are open.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gnmid_device::{Clock, Device, Notifier};
use parking_lot::Mutex;
use tokio::runtime::Handle;

use super::rule::{Rule, Spec};
use super::subscription::Subscription;

pub(crate) struct Injector {
    /// Whether any fault is set. Otherwise a call looks no further.
    pub(super) has_faults: AtomicBool,
    /// The origin's tree. Locked while that is written, and before `registry`.
    pub(super) device: Mutex<Option<Arc<Device>>>,
    pub(super) registry: Mutex<Registry>,
    pub(super) clock: Clock,
    pub(super) runtime: Handle,
}

#[derive(Default)]
pub(super) struct Registry {
    pub(super) rules: Vec<Arc<Rule>>,
    pub(super) subscriptions: BTreeMap<u64, Arc<Subscription>>,
    pub(super) last_id: u64,
    /// Set once there is a tree.
    pub(super) unreported: Option<Unreported>,
}

/// What the origin's tree does not show yet.
pub(super) struct Unreported {
    pub(super) subscriptions: BTreeSet<u64>,
    pub(super) has_strikes: bool,
    pub(super) notifier: Notifier,
}

impl Registry {
    pub(super) fn note_subscription(&mut self, id: u64) {
        if let Some(unreported) = &mut self.unreported {
            unreported.subscriptions.insert(id);
            unreported.notifier.notify();
        }
    }

    pub(super) fn note_strikes(&mut self) {
        if let Some(unreported) = &mut self.unreported {
            unreported.has_strikes = true;
            unreported.notifier.notify();
        }
    }
}

impl Injector {
    /// It needs a Tokio runtime.
    pub(crate) fn new(clock: Clock) -> Arc<Self> {
        Arc::new(Self {
            has_faults: false.into(),
            device: Mutex::default(),
            registry: Mutex::default(),
            clock,
            runtime: Handle::current(),
        })
    }

    /// Makes `specs` the faults. Those that were `written` or changed at `time` are set anew.
    pub(super) fn set_rules(&self, specs: Vec<Spec>, written: &BTreeSet<String>, time: i64) {
        let mut registry = self.registry.lock();
        let old = std::mem::take(&mut registry.rules);
        let old: BTreeMap<_, _> = old.iter().map(|rule| (&rule.spec.name, rule)).collect();
        let mut fresh = Vec::new();
        for spec in specs {
            registry.rules.push(match old.get(&spec.name) {
                Some(&kept) if kept.spec == spec && !written.contains(&spec.name) => kept.clone(),
                _ => {
                    let rule = Arc::new(Rule::new(spec, time));
                    fresh.push(rule.clone());
                    rule
                }
            });
        }
        self.has_faults.store(!registry.rules.is_empty(), Relaxed);
        for subscription in registry.subscriptions.values() {
            subscription.update_rules(&registry.rules, &fresh);
        }
        registry.note_strikes();
    }

    /// Counts a strike, unless `rule` has had all of its own.
    pub(super) fn strike(&self, rule: &Rule) -> bool {
        let has_struck = rule.strike();
        if has_struck {
            self.registry.lock().note_strikes();
        }
        has_struck
    }
}
