//! Keeping the tree in step with the kernel, and passing Sets on to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::SystemTime;

use gnmid_device::by_name::openconfig::{INTERFACE, SYSTEM};
use gnmid_device::by_name::{entry_path, schema_nodes};
use gnmid_device::{Backend, BackendError, Event, Moment, Notifier};
use gnmid_schema::{NodeId, Schema};
use gnmid_store::Tree;

use crate::config_diff::ConfigDiff;
use crate::interfaces::{self, observe};
use crate::kernel::{Kernel, Links, unavailable};
use crate::link::Link;
use crate::link_change;
use crate::monitor::Monitor;
use crate::system::{self, System};

type Result<T> = std::result::Result<T, BackendError>;

/// What some links are now, by their index. `None` is one that is gone.
type Changes = BTreeMap<u32, Option<Link>>;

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
    synced: Links,
    /// The links that a Set has changed. Their announcements show only its intermediate steps.
    touched: BTreeSet<u32>,
    system: System,
}

impl Linux {
    /// Connects to the kernel. Unless it `may_apply`, it refuses every change.
    pub fn open(schema: Arc<Schema>, may_apply: bool) -> Result<Self> {
        Ok(Self {
            schema,
            may_apply,
            is_started: false,
            kernel: Kernel::open().map_err(unavailable)?,
            monitor: Monitor::open().map_err(unavailable)?,
            notifier: None,
            synced: Links::new(),
            touched: BTreeSet::new(),
            system: System::default(),
        })
    }

    /// Reads the links that `is_chosen` afresh, and writes them to `tree`.
    fn resync(
        &mut self,
        is_chosen: impl Fn(u32) -> bool,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>> {
        self.monitor.discard(&is_chosen);
        // The discarded announcements count as lost until the tree has been brought up to date.
        let had_gap = std::mem::replace(&mut self.monitor.has_gap, true);
        let mut links = self.kernel.read_all().map_err(unavailable)?;
        let indexes: BTreeSet<_> = self.synced.keys().chain(links.keys()).copied().collect();
        let chosen = indexes.into_iter().filter(|&index| is_chosen(index));
        let changes: Changes = chosen.map(|index| (index, links.remove(&index))).collect();
        let is_out_of_step = self.has_name_clash(&changes);
        let event = if is_out_of_step { None } else { self.sync_links(changes, tree, now)? };
        self.monitor.has_gap = had_gap || is_out_of_step;
        Ok(event)
    }

    fn resync_all(&mut self, tree: &mut Tree, now: SystemTime) -> Result<Option<Event>> {
        let event = self.resync(|_| true, tree, now)?;
        self.monitor.has_gap = false;
        Ok(event)
    }

    fn resync_touched(&mut self, tree: &mut Tree, now: SystemTime) -> Result<Option<Event>> {
        let touched = std::mem::take(&mut self.touched);
        self.resync(|index| touched.contains(&index), tree, now)
    }

    /// Whether a link would get the name of one that stays. Announcements that are older than
    /// the last reading can do that.
    fn has_name_clash(&self, changes: &Changes) -> bool {
        let mut names = BTreeSet::new();
        for link in changes.values().flatten() {
            if self.synced.get(&link.index).is_none_or(|old| old.name != link.name) {
                names.insert(&link.name);
            }
        }
        let stays = |index| !changes.contains_key(&index);
        !names.is_empty()
            && self.synced.values().any(|old| names.contains(&old.name) && stays(old.index))
    }

    /// Writes to `tree` what has become of the links with these indexes.
    fn sync_links(
        &mut self,
        mut changes: Changes,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<Option<Event>> {
        let mut events = Vec::new();
        // Names are freed first, since links may have swapped them.
        for (index, link) in &changes {
            if let Some(old) = self.synced.get(index)
                && link.as_ref().is_none_or(|link| link.name != old.name)
                && let Some(observed) = observe(&self.schema, old)
            {
                observed.remove(tree)?;
                events.push(Event::Configuration);
            }
        }
        for (index, link) in &mut changes {
            let old = self.synced.get(index);
            if let Some(link) = link {
                link.changed_at = match old {
                    Some(old) if old.oper_status() == link.oper_status() => old.changed_at,
                    _ => self.is_started.then_some(now),
                };
                let old = old.filter(|old| old.name == link.name);
                let old = old.and_then(|old| observe(&self.schema, old));
                if let Some(observed) = observe(&self.schema, link) {
                    events.extend(observed.sync(old.as_ref(), tree)?);
                }
            }
        }
        // Only now is it certain that the tree will be committed.
        for (index, link) in changes {
            match link {
                Some(link) => self.synced.insert(index, link),
                None => self.synced.remove(&index),
            };
        }
        Ok(events.into_iter().max_by_key(|&event| event == Event::Configuration))
    }

    /// The kernel does not announce a new alias while a link is down.
    fn unannounced_aliases(&mut self) -> Changes {
        let mut changes = Changes::new();
        for link in self.synced.values().filter(|link| !link.is_enabled()) {
            if let Ok(fresh) = self.kernel.link(link.index)
                && !fresh.is_enabled()
                && fresh.alias != link.alias
            {
                changes.insert(link.index, Some(Link { alias: fresh.alias, ..link.clone() }));
            }
        }
        changes
    }
}

impl Backend for Linux {
    fn holds_configuration(&self) -> bool {
        true
    }

    fn held_config(&mut self, empty: &Tree) -> Result<Option<Tree>> {
        if self.schema.descendant(NodeId::ROOT, INTERFACE).is_none() {
            tracing::warn!("no interfaces are served, since openconfig-interfaces is not loaded");
        }
        let mut tree = empty.transaction().finish().unwrap_or_else(|_| empty.clone());
        self.system.sync_hostname(&mut tree)?;
        self.resync_all(&mut tree, SystemTime::now())?;
        Ok(Some(tree))
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: Moment) -> Result<()> {
        // The first configuration is the one that was read from the kernel.
        if !self.is_started {
            self.is_started = true;
            return Ok(());
        }
        let diff = ConfigDiff::between(old, new);
        let Some(first) = diff.paths.first() else { return Ok(()) };
        if !self.may_apply {
            return Err(BackendError::ReadOnly(format!(
                "{}: this target is read-only; start it with --apply to let a Set change the host",
                first.text(&self.schema)
            )));
        }
        let changes = diff.link_changes(&self.synced)?;
        let touched: BTreeSet<_> = changes.iter().map(|change| change.index).collect();
        self.touched.extend(&touched);
        // What the Set itself does not commit, after a failure too, is committed as events.
        if let Some(notifier) = &self.notifier {
            notifier.notify();
        }
        link_change::apply_all(&changes, &mut self.kernel)?;

        // The kernel has changed, so the Set stands even if the result cannot be read just now.
        let mut read_back = new.clone();
        match self.resync_touched(&mut read_back, now.wall) {
            Ok(_) => *new = read_back,
            Err(error) => tracing::warn!("the result of a Set was not read back: {error}"),
        }
        // The kernel's view replaces whatever the Set has made of these entries.
        let links = touched.iter().filter_map(|index| self.synced.get(index));
        for observed in links.filter_map(|link| observe(&self.schema, link)) {
            observed.sync(None, new)?;
        }
        Ok(())
    }

    fn listen(&mut self, notifier: Notifier) {
        if let Err(error) = self.monitor.start(notifier.clone()) {
            tracing::error!("changes on the host will be noticed late: {error}");
        }
        self.notifier = Some(notifier);
    }

    fn next_event(&mut self, tree: &mut Tree, now: Moment) -> Result<Option<Event>> {
        let now = now.wall;
        loop {
            self.monitor.collect();
            let event = if self.monitor.has_gap {
                self.resync_all(tree, now)?
            } else if !self.touched.is_empty() {
                self.resync_touched(tree, now)?
            } else if let Some(announcement) = self.monitor.next() {
                let index = announcement.link();
                let link = announcement.applied_to(self.synced.get(&index));
                let change = Changes::from([(index, link)]);
                self.monitor.has_gap = self.has_name_clash(&change);
                if self.monitor.has_gap { None } else { self.sync_links(change, tree, now)? }
            } else {
                break;
            };
            if event.is_some() {
                return Ok(event);
            }
        }
        let aliases = self.unannounced_aliases();
        match self.sync_links(aliases, tree, now)? {
            None => Ok(self.system.sync_hostname(tree)?),
            event => Ok(event),
        }
    }

    fn polled(&self) -> Vec<NodeId> {
        let mut nodes = schema_nodes(&self.schema, INTERFACE, interfaces::POLLED);
        nodes.extend(schema_nodes(&self.schema, SYSTEM, system::POLLED));
        nodes
    }

    fn poll(&mut self, wanted: &[NodeId], tree: &mut Tree, now: Moment) -> Result<()> {
        let is_wanted = |base, paths: &[&str]| {
            schema_nodes(&self.schema, base, paths).iter().any(|node| wanted.contains(node))
        };
        if is_wanted(INTERFACE, interfaces::POLLED) {
            for link in self.kernel.links().map_err(unavailable)? {
                // A link that is new or renamed waits for its announcement.
                if let Some(synced) = self.synced.get(&link.index)
                    && let Some(path) = entry_path(&self.schema, INTERFACE, &synced.name)
                {
                    interfaces::write_counters(tree, &path, &link)?;
                }
            }
        }
        Ok(self.system.poll(|paths| is_wanted(SYSTEM, paths), tree, now)?)
    }
}
