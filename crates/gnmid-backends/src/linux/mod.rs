//! The host's own interfaces and system, for whichever of OpenConfig's models are loaded.

mod address;
mod differences;
mod interfaces;
mod kernel;
mod link;
mod monitor;
mod netlink;
mod plan;
mod portrait;
mod system;
mod wishes;

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use gnmid_schema::{NodeId, Schema};
use gnmid_store::{EditError, Tree};
use interfaces::portray;
use kernel::{Kernel, Links};
use link::Link;
use monitor::Monitor;
use system::System;

use crate::openconfig::{INTERFACE, SYSTEM};
use crate::{Backend, BackendError, Event, Notifier};

/// The network namespace that the process is in. The kernel holds configuration and state alike,
/// and the tree follows it.
pub struct Linux {
    schema: Arc<Schema>,
    may_apply: bool,
    is_started: bool,
    kernel: Kernel,
    monitor: Monitor,
    notifier: Option<Notifier>,
    /// The links as the tree has them.
    shown: Links,
    /// Those that a Set has touched, and whose announcements therefore tell of steps on its way.
    touched: BTreeSet<u32>,
    system: System,
}

impl Linux {
    /// Connects to the kernel. Unless it `may_apply`, it refuses every change.
    pub fn open(schema: Arc<Schema>, may_apply: bool) -> Result<Self, BackendError> {
        Ok(Self {
            schema,
            may_apply,
            is_started: false,
            kernel: Kernel::open().map_err(unavailable)?,
            monitor: Monitor::open().map_err(unavailable)?,
            notifier: None,
            shown: Links::new(),
            touched: BTreeSet::new(),
            system: System::default(),
        })
    }

    /// Reads the links that `is_chosen` afresh, and shows them.
    fn read_again(
        &mut self,
        is_chosen: impl Fn(u32) -> bool,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>, BackendError> {
        self.monitor.forget(&is_chosen);
        // Until the tree has what the forgotten announcements said.
        let had_gap = std::mem::replace(&mut self.monitor.has_gap, true);
        let mut links = self.kernel.read_all().map_err(unavailable)?;
        let indexes: BTreeSet<_> = self.shown.keys().chain(links.keys()).copied().collect();
        let chosen = indexes.into_iter().filter(|&index| is_chosen(index));
        let changes: Vec<_> = chosen.map(|index| (index, links.remove(&index))).collect();
        let is_out_of_step = self.takes_a_name(&changes);
        let event = if is_out_of_step { None } else { self.show(changes, tree, now)? };
        self.monitor.has_gap = had_gap || is_out_of_step;
        Ok(event)
    }

    fn read_all_again(
        &mut self,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>, BackendError> {
        let event = self.read_again(|_| true, tree, now)?;
        self.monitor.has_gap = false;
        Ok(event)
    }

    fn read_touched_again(
        &mut self,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>, BackendError> {
        let touched = std::mem::take(&mut self.touched);
        self.read_again(|index| touched.contains(&index), tree, now)
    }

    /// Whether a link would get the name of one that stays. Announcements that are older than
    /// the last reading can do that.
    fn takes_a_name(&self, changes: &[(u32, Option<Link>)]) -> bool {
        let is_renamed =
            |link: &&Link| self.shown.get(&link.index).is_none_or(|old| old.name != link.name);
        let names: BTreeSet<_> = changes
            .iter()
            .filter_map(|(_, link)| link.as_ref().filter(is_renamed))
            .map(|link| &link.name)
            .collect();
        let stays = |index| changes.iter().all(|(changed, _)| *changed != index);
        !names.is_empty()
            && self.shown.values().any(|old| names.contains(&old.name) && stays(old.index))
    }

    /// Writes to `tree` what has become of the links with these indexes.
    fn show(
        &mut self,
        changes: Vec<(u32, Option<Link>)>,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>, EditError> {
        let mut events = Vec::new();
        // Names are freed first, since links may have swapped them.
        for (index, link) in &changes {
            if let Some(old) = self.shown.get(index)
                && link.as_ref().is_none_or(|link| link.name != old.name)
                && let Some(portrait) = portray(&self.schema, old)
            {
                portrait.take_down(tree)?;
                events.push(Event::Configuration);
            }
        }
        let mut shown = Vec::new();
        for (index, mut link) in changes {
            let old = self.shown.get(&index);
            if let Some(link) = &mut link {
                link.changed_at = match old {
                    Some(old) if old.oper_status() == link.oper_status() => old.changed_at,
                    _ => self.is_started.then_some(now),
                };
                let old = old.filter(|old| old.name == link.name);
                let old = old.and_then(|old| portray(&self.schema, old));
                if let Some(portrait) = portray(&self.schema, link) {
                    events.extend(portrait.hang(old.as_ref(), tree)?);
                }
            }
            shown.push((index, link));
        }
        // Only now is it certain that the tree will be committed.
        for (index, link) in shown {
            match link {
                Some(link) => self.shown.insert(index, link),
                None => self.shown.remove(&index),
            };
        }
        Ok(events.into_iter().max_by_key(|&event| event == Event::Configuration))
    }

    /// The kernel does not announce a new alias while a link is down.
    fn unannounced_aliases(&mut self) -> Vec<(u32, Option<Link>)> {
        let changed = self.shown.values().filter(|link| !link.is_enabled()).filter_map(|link| {
            let fresh = self.kernel.link(link.index).ok()?;
            (!fresh.is_enabled() && fresh.alias != link.alias).then(|| {
                let mut link = link.clone();
                link.alias = fresh.alias;
                (link.index, Some(link))
            })
        });
        changed.collect()
    }

    /// Writes these links to `tree` in full, over what a Set has made of their entries.
    fn redraw(&self, indexes: &BTreeSet<u32>, tree: &mut Tree) -> Result<(), EditError> {
        let links = indexes.iter().filter_map(|index| self.shown.get(index));
        let mut portraits = links.filter_map(|link| portray(&self.schema, link));
        portraits.try_for_each(|portrait| portrait.hang(None, tree).map(drop))
    }

    fn node(&self, base: &str, names: &str) -> Option<NodeId> {
        let base = self.schema.descendant(NodeId::ROOT, base)?;
        Some(self.schema.descendant(base.id, names)?.id)
    }
}

impl Backend for Linux {
    fn holds_configuration(&self) -> bool {
        true
    }

    fn held_config(&mut self, empty: &Tree) -> Result<Option<Tree>, BackendError> {
        if self.schema.descendant(NodeId::ROOT, INTERFACE).is_none() {
            tracing::warn!("no interfaces are served, since openconfig-interfaces is not loaded");
        }
        let mut tree = empty.transaction().finish().unwrap_or_else(|_| empty.clone());
        self.system.follow_hostname(&mut tree)?;
        self.read_all_again(&mut tree, SystemTime::now())?;
        Ok(Some(tree))
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        // The first configuration is the one that was read from the kernel.
        if !std::mem::replace(&mut self.is_started, true) {
            return Ok(());
        }
        let differences = differences::between(old, new);
        let Some(first) = differences.first() else { return Ok(()) };
        if !self.may_apply {
            return Err(BackendError::ReadOnly(format!(
                "{}: this target is read-only; start it with --apply to let a Set change the host",
                first.text(&self.schema)
            )));
        }
        let plans = wishes::plans(old, new, &differences, &self.shown)?;
        let touched: BTreeSet<_> = plans.iter().map(|plan| plan.index).collect();
        self.touched.extend(&touched);
        // Whatever is left to tell, after a failure too, goes out as events.
        self.notifier.iter().for_each(Notifier::notify);
        plan::carry_out(&plans, &mut self.kernel)?;

        // The kernel has changed, so the Set stands even if the result cannot be read just now.
        let mut seen = new.clone();
        match self.read_touched_again(&mut seen, now) {
            Ok(_) => *new = seen,
            Err(error) => tracing::warn!("the result of a Set was not read back: {error}"),
        }
        Ok(self.redraw(&touched, new)?)
    }

    fn listen(&mut self, notifier: Notifier) {
        if let Err(error) = self.monitor.ring(notifier.clone()) {
            tracing::error!("changes on the host will be noticed late: {error}");
        }
        self.notifier = Some(notifier);
    }

    fn next_event(
        &mut self,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>, BackendError> {
        loop {
            self.monitor.collect();
            let event = if self.monitor.has_gap {
                self.read_all_again(tree, now)?
            } else if !self.touched.is_empty() {
                self.read_touched_again(tree, now)?
            } else if let Some(news) = self.monitor.next() {
                let index = news.link();
                let change = vec![(index, news.applied_to(self.shown.get(&index)))];
                self.monitor.has_gap = self.takes_a_name(&change);
                if self.monitor.has_gap { None } else { self.show(change, tree, now)? }
            } else {
                break;
            };
            if event.is_some() {
                return Ok(event);
            }
        }
        let aliases = self.unannounced_aliases();
        match self.show(aliases, tree, now)? {
            None => Ok(self.system.follow_hostname(tree)?),
            event => Ok(event),
        }
    }

    fn polled(&self) -> Vec<NodeId> {
        let counters = interfaces::POLLED.iter().map(|names| self.node(INTERFACE, names));
        let gauges = system::POLLED.iter().map(|names| self.node(SYSTEM, names));
        counters.chain(gauges).flatten().collect()
    }

    fn poll(
        &mut self,
        wanted: &[NodeId],
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        let is_wanted = |base, names| self.node(base, names).is_some_and(|id| wanted.contains(&id));
        let wants_counters = interfaces::POLLED.iter().any(|names| is_wanted(INTERFACE, names));
        let gauges: Vec<_> =
            system::POLLED.iter().filter(|names| is_wanted(SYSTEM, names)).collect();
        if wants_counters {
            for link in self.kernel.links().map_err(unavailable)? {
                // A link that is new or renamed waits for its announcement.
                let shown = self.shown.get(&link.index);
                if let Some(path) = shown.and_then(|old| interfaces::path_of(&self.schema, old)) {
                    interfaces::count(tree, &path, &link)?;
                }
            }
        }
        Ok(self.system.poll(|names| gauges.contains(&&names), tree, now)?)
    }
}

fn unavailable(error: io::Error) -> BackendError {
    BackendError::Unavailable(format!("cannot read the kernel's interfaces over netlink: {error}"))
}
