//! The origin `gnmid`: faults on demand, and who is subscribed to what.
//!
//! The truth is here, in [`rule`]s and [`subscriber`]s. The origin's tree is a companion device
//! that is made on first use, and that [`report`] brings up to date in batches. Faults reach a
//! unary call through [`unary`], and a subscription through its [`tap`].

mod handle;
mod report;
mod rule;
mod subscriber;
mod tap;
mod unary;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use gnmi_proto::gnmi;
use gnmid_codec::protobuf::Mapping;
use gnmid_schema::{LoadError, Models, Module, Schema};
use gnmid_store::{Transaction, Tree};
pub use handle::{Fault, FaultError, Faults};
use parking_lot::Mutex;
use rule::{Names, Rule, Spec};
use subscriber::Subscriber;
pub(crate) use subscriber::{Enrolment, Visitor};
pub(crate) use tap::Tap;
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::service::off_runtime;
use crate::status::CallError;
use crate::target::Target;
use crate::{CommitError, Device};

pub(crate) const ORIGIN: &str = "gnmid";

pub(crate) struct Lab {
    /// Whether any fault is set. Otherwise a unary call looks no further.
    is_armed: AtomicBool,
    /// Held while the tree is written, and taken before `roster`.
    device: Mutex<Option<Arc<Device>>>,
    roster: Mutex<Roster>,
    runtime: Handle,
}

#[derive(Default)]
struct Roster {
    rules: Vec<Arc<Rule>>,
    subscribers: BTreeMap<u64, Arc<Subscriber>>,
    last_id: u64,
    /// Once there is a tree, what it does not show yet.
    news: Option<News>,
}

struct News {
    subscribers: BTreeSet<u64>,
    has_strikes: bool,
    bell: mpsc::Sender<()>,
}

impl Roster {
    fn note(&mut self, change: impl FnOnce(&mut News)) {
        if let Some(news) = &mut self.news {
            change(news);
            // A full channel has a ring waiting already.
            let _ = news.bell.try_send(());
        }
    }

    fn note_subscriber(&mut self, id: u64) {
        self.note(|news| news.subscribers.extend([id]));
    }

    fn note_strikes(&mut self) {
        self.note(|news| news.has_strikes = true);
    }
}

/// Loaded once, since every Capabilities and every [`Fault`] needs it.
fn schema() -> Result<&'static Arc<Schema>, &'static LoadError> {
    static SCHEMA: LazyLock<Result<Arc<Schema>, LoadError>> = LazyLock::new(|| {
        let text = include_str!("../../yang/gnmid.yang");
        Models::default().text("gnmid.yang", text).load().map(Arc::new)
    });
    SCHEMA.as_ref()
}

/// The origin's model, which has its name.
pub(crate) fn module() -> Option<&'static Module> {
    schema().ok()?.modules().iter().find(|module| &*module.name == ORIGIN)
}

/// The origin's messages, for the typemap and reflection, which need no tree.
pub(crate) fn mapping() -> Result<Mapping, CallError> {
    schema().cloned().map(Mapping::new).map_err(internal)
}

/// Whether there are paths, and all are in this origin.
pub(crate) fn is_own<'a>(
    prefix: Option<&gnmi::Path>,
    paths: impl IntoIterator<Item = Option<&'a gnmi::Path>>,
) -> bool {
    let is_here = |path: Option<&gnmi::Path>| path.is_some_and(|path| path.origin == ORIGIN);
    let mut paths = paths.into_iter().peekable();
    is_here(prefix) || (paths.peek().is_some() && paths.all(is_here))
}

fn internal(error: impl ToString) -> CallError {
    CallError::Internal(error.to_string())
}

impl Lab {
    /// It needs a Tokio runtime.
    pub(crate) fn new() -> Arc<Self> {
        let (device, roster) = Default::default();
        Arc::new(Self { is_armed: false.into(), device, roster, runtime: Handle::current() })
    }

    /// The origin's tree, up to date.
    pub(crate) fn device(self: &Arc<Self>, target: &Target) -> Result<Arc<Device>, CallError> {
        let mut slot = self.device.lock();
        let device = match &*slot {
            Some(device) => device.clone(),
            None => slot.insert(self.open(target)?).clone(),
        };
        self.report(&device)?;
        Ok(device)
    }

    fn open(self: &Arc<Self>, target: &Target) -> Result<Arc<Device>, CallError> {
        let empty = Tree::new(schema().cloned().map_err(internal)?).transaction().finish()?;
        let cache = Arc::new(gnmid_device::SchemaCache::new(empty.schema().clone(), Vec::new()));
        let device = Arc::new(Device::without_backend(empty, cache, target.fleet.first().clock));
        let (bell, mut rings) = mpsc::channel(1);
        let mut roster = self.roster.lock();
        let subscribers = roster.subscribers.keys().copied().collect();
        roster.news = Some(News { subscribers, has_strikes: false, bell });
        let lab = Arc::downgrade(self);
        self.runtime.spawn(async move {
            while let Some(lab) = rings.recv().await.and_then(|()| lab.upgrade()) {
                let report = move || lab.device.lock().iter().try_for_each(|it| lab.report(it));
                if let Ok(Err(error)) = off_runtime(report).await {
                    tracing::error!("the origin {ORIGIN} is out of date: {error}");
                }
            }
        });
        Ok(device)
    }

    /// Commits `edit`, and sets anew each fault that it writes or changes. Returns the time.
    pub(crate) fn configure(
        self: &Arc<Self>,
        target: &Target,
        edit: impl Fn(&mut Transaction) -> Result<(), CommitError>,
    ) -> Result<i64, CallError> {
        let device = self.device(target)?;
        let _turn = self.device.lock();
        // What an edit writes, even if that was there already, is what it makes of nothing.
        let mut alone = Tree::new(device.schema().clone()).transaction();
        edit(&mut alone)?;
        let written: Vec<Names> = rule::entries(&alone.so_far()).map_err(internal)?;
        let mut devices = written.iter().flat_map(|names| &names.device);
        let is_served =
            |name: &str| match target.options.replay.as_ref().filter(|it| it.has_names()) {
                Some(player) => player.has_target(name),
                None => target.fleet.member(name).is_some(),
            };
        if let Some(name) = devices.find(|name| !is_served(name)) {
            return Err(CallError::Malformed(format!("/faults: no device is named {name:?}")));
        }
        let written = written.into_iter().map(|names| names.name).collect();
        let time = device.configure(edit)?;
        self.arm(rule::entries(&device.snapshot().tree).map_err(internal)?, &written, time);
        self.report(&device)?;
        Ok(time)
    }

    fn arm(&self, specs: Vec<Spec>, written: &BTreeSet<String>, time: i64) {
        let mut roster = self.roster.lock();
        let old = std::mem::take(&mut roster.rules);
        let old: BTreeMap<_, _> = old.iter().map(|rule| (&rule.spec.name, rule)).collect();
        let mut fresh = Vec::new();
        for spec in specs {
            roster.rules.push(match old.get(&spec.name) {
                Some(&kept) if kept.spec == spec && !written.contains(&spec.name) => kept.clone(),
                _ => {
                    let rule = Arc::new(Rule::new(spec, time));
                    fresh.push(rule.clone());
                    rule
                }
            });
        }
        self.is_armed.store(!roster.rules.is_empty(), Relaxed);
        for subscriber in roster.subscribers.values() {
            subscriber.rearm(&roster.rules, &fresh);
        }
        roster.note_strikes();
    }

    /// Counts a strike, unless `rule` has had all of its own.
    fn strike(&self, rule: &Rule) -> bool {
        let has_struck = rule.strike();
        if has_struck {
            self.roster.lock().note_strikes();
        }
        has_struck
    }
}
