//! The faults that are set, and the subscriptions that are open.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gnmid_device::{Clock, Device, EVERY_DEVICE, Notifier, TreeSize};
use parking_lot::Mutex;
use tokio::runtime::Handle;

use super::rule::{Rule, Spec};
use super::rules::Rules;
use super::subscription::Subscription;

pub(crate) struct Injector {
    /// Whether any fault is set. Otherwise a call looks no further.
    pub(super) has_faults: AtomicBool,
    /// The origin's tree. Locked while that is written, and before `registry`.
    pub(super) device: Mutex<Option<Arc<Device>>>,
    /// The size of that tree. Locked while `device` is.
    pub(super) size: Mutex<TreeSize>,
    pub(super) registry: Mutex<Registry>,
    pub(super) clock: Clock,
    pub(super) runtime: Handle,
}

#[derive(Default)]
pub(super) struct Registry {
    pub(super) rules: Rules,
    pub(super) subscriptions: BTreeMap<u64, Arc<Subscription>>,
    /// The ids of the subscriptions to each device, and to `*`.
    by_device: BTreeMap<String, BTreeSet<u64>>,
    last_id: u64,
    /// Set once there is a tree.
    pub(super) unreported: Option<Unreported>,
}

/// What the origin's tree does not show yet.
pub(super) struct Unreported {
    pub(super) subscriptions: BTreeSet<u64>,
    /// The names of the faults whose strikes have changed.
    pub(super) strikes: BTreeSet<String>,
    pub(super) notifier: Notifier,
}

impl Registry {
    /// Returns its id.
    pub(super) fn add_subscription(&mut self, subscription: Subscription) -> u64 {
        self.last_id += 1;
        let id = self.last_id;
        self.by_device.entry(subscription.call.device.to_string()).or_default().insert(id);
        self.subscriptions.insert(id, Arc::new(subscription));
        self.note_subscription(id);
        id
    }

    pub(super) fn remove_subscription(&mut self, id: u64) {
        if let Some(subscription) = self.subscriptions.remove(&id)
            && let Some(ids) = self.by_device.get_mut(&*subscription.call.device)
        {
            ids.remove(&id);
            if ids.is_empty() {
                self.by_device.remove(&*subscription.call.device);
            }
        }
        self.note_subscription(id);
    }

    /// The ids of the subscriptions to the devices that `rule` is for.
    fn subscriptions_for(&self, rule: &Rule) -> Vec<u64> {
        if rule.spec.device.is_empty() {
            return self.subscriptions.keys().copied().collect();
        }
        let devices = rule.spec.device.iter().map(String::as_str).chain([EVERY_DEVICE]);
        devices.filter_map(|device| self.by_device.get(device)).flatten().copied().collect()
    }

    pub(super) fn note_subscription(&mut self, id: u64) {
        if let Some(unreported) = &mut self.unreported {
            unreported.subscriptions.insert(id);
            unreported.notifier.notify();
        }
    }

    pub(super) fn note_strikes(&mut self, rule: &Rule) {
        if let Some(unreported) = &mut self.unreported {
            unreported.strikes.insert(rule.spec.name.clone());
            unreported.notifier.notify();
        }
    }
}

/// What one Set of faults means for one subscription.
#[derive(Default)]
struct RuleChanges {
    cleared: Vec<Arc<Rule>>,
    fresh: Vec<Arc<Rule>>,
}

impl Injector {
    /// It needs a Tokio runtime.
    pub(crate) fn new(clock: Clock) -> Arc<Self> {
        Arc::new(Self {
            has_faults: false.into(),
            device: Mutex::default(),
            size: Mutex::default(),
            registry: Mutex::default(),
            clock,
            runtime: Handle::current(),
        })
    }

    /// Clears the faults that are `gone`. Those of `specs` that were `written` or changed at `time`
    /// are set anew.
    pub(super) fn update_rules(
        &self,
        gone: impl Iterator<Item = String>,
        specs: Vec<Spec>,
        written: &BTreeSet<String>,
        time: i64,
    ) {
        let mut registry = self.registry.lock();
        let mut cleared: Vec<_> = gone.filter_map(|name| registry.rules.remove(&name)).collect();
        let mut fresh = Vec::new();
        for spec in specs {
            let is_same = registry.rules.get(&spec.name).is_some_and(|old| old.spec == spec);
            if !is_same || written.contains(&spec.name) {
                cleared.extend(registry.rules.remove(&spec.name));
                let rule = Arc::new(Rule::new(spec, time));
                registry.rules.insert(&rule);
                registry.note_strikes(&rule);
                fresh.push(rule);
            }
        }
        self.has_faults.store(!registry.rules.is_empty(), Relaxed);

        let mut changes = BTreeMap::<u64, RuleChanges>::new();
        for rule in cleared {
            for id in registry.subscriptions_for(&rule) {
                changes.entry(id).or_default().cleared.push(rule.clone());
            }
        }
        for rule in fresh {
            for id in registry.subscriptions_for(&rule) {
                changes.entry(id).or_default().fresh.push(rule.clone());
            }
        }
        for (id, RuleChanges { cleared, fresh }) in changes {
            if let Some(subscription) = registry.subscriptions.get(&id) {
                subscription.update_rules(&cleared, &fresh);
            }
        }
    }

    /// Counts a strike, unless `rule` has had all of its own.
    pub(super) fn strike(&self, rule: &Rule) -> bool {
        let has_struck = rule.strike();
        if has_struck {
            self.registry.lock().note_strikes(rule);
        }
        has_struck
    }
}
