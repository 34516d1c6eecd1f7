//! A subscription list, checked and turned into each device's feeds and their triggers.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{self, Subscription, SubscriptionList, SubscriptionMode};
use gnmi_proto::gnmi_ext::{config_subscription, history};
use gnmid_backends::tables::Database;
use gnmid_schema::NodeId;
use gnmid_store::DataType;
use tokio::time::Instant;

use super::feed::{Feed, Notifications, Topic};
use super::past;
use super::turns::Turns;
use crate::access::Caller;
use crate::address::Address;
use crate::capabilities::{Format, chosen_models};
use crate::extensions::Extensions;
use crate::limits::{Exceeded, Limits, Memory, ReplySize, WildcardCost};
use crate::needs::Needs;
use crate::status::{Access, CallError};
use crate::target::Target;
use crate::{Device, ProtoValues};
use gnmid_device::Snapshot;
use gnmid_device::{ReadFilter, Subset};

/// The shortest sample or heartbeat interval, and what a sample interval of 0 means.
const FASTEST: Duration = Duration::from_millis(10);
/// How often TARGET_DEFINED samples when the client gives no interval.
const TARGET_DEFINED_INTERVAL: Duration = Duration::from_secs(1);
/// So few entries cannot make a round much larger than the tree.
const FEW_ENTRIES: usize = 8;

/// All that a call is to send.
pub(super) struct Agenda {
    pub(super) mode: Mode,
    pub(super) history: Option<history::Request>,
    /// By device of the fleet, and then in the order in which the list first names each tree.
    pub(super) plans: Vec<Arc<Plan>>,
}

/// What a call sends of one device.
pub(super) struct Plan {
    pub(super) device: Arc<Device>,
    updates_only: bool,
    /// Whether it is a config subscription, which has `sync_done` after each commit.
    pub(super) marks_commits: bool,
    pub(super) entries: Vec<Entry>,
    /// What any of the entries needs refreshed.
    pub(super) needs: Needs,
    /// Those of the whole call.
    pub(super) turns: Arc<Turns>,
    memory: Memory,
    limits: Limits,
}

pub(super) struct Entry {
    pub(super) feed: Arc<Feed>,
    pub(super) timing: Timing,
    /// Which of the feed's leaves it has. TARGET_DEFINED's `Measurements` entry comes right
    /// after its `Events` entry.
    pub(super) part: Subset,
}

/// When an entry sends in a STREAM.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Timing {
    /// `None` sends on change.
    pub(crate) sample: Option<Duration>,
    pub(super) suppress_redundant: bool,
    pub(super) heartbeat: Option<Duration>,
}

/// The entries that one subscription needs.
type Parts = Vec<(Subset, Timing)>;

impl Agenda {
    pub(super) fn new(
        target: &Target,
        caller: &Caller,
        list: &SubscriptionList,
        extensions: &Extensions,
        proto_values: ProtoValues,
    ) -> Result<Self, CallError> {
        let mode = list_mode(list)?;
        let format = Format::new(list.encoding, proto_values, list.allow_aggregation)?;
        let models = chosen_models(target, &list.use_models)?;
        let narrowing = ReadFilter { models, depth: extensions.depth(), scope: None };
        let history = extensions.history.map(|given| past::request(&given, mode)).transpose()?;
        let marks_commits = is_config_subscription(extensions)?;

        let (limits, mut has_splits) = (target.options.limits, false);
        let prefix = list.prefix.as_ref();
        let chosen = target.choose(caller, prefix)?;
        chosen.check_paths(list.subscription.len(), &limits)?;
        let cost = WildcardCost::new(&limits);
        let mut wishes: Vec<Wish<'_>> = Vec::new();
        for subscription in &list.subscription {
            let path = subscription.path.as_ref();
            let address = Address::new(target, chosen.first, prefix, path)?;
            let parts = match mode {
                Mode::Stream => parts(subscription)
                    .map_err(|fault| CallError::Malformed(format!("{}: {fault}", address.text)))?,
                Mode::Once | Mode::Poll => vec![(Subset::All, Timing::default())],
            };
            if history.is_some() && mode == Mode::Stream && has_timers(subscription) {
                return Err(CallError::Unsupported(format!(
                    "{}: history has changes only, and no samples or heartbeats",
                    address.text
                )));
            }
            let parts = match (parts, &address.table) {
                (parts, Some(place)) => {
                    place.check(&narrowing, format, proto_values)?;
                    place.refuse(&[
                        (history.is_some(), "the history extension"),
                        (marks_commits, "a config subscription"),
                    ])?;
                    // TARGET_DEFINED samples counters, and whatever it is given an interval for.
                    let is_sampled = place.query.database == Database::Counters
                        || subscription.sample_interval > 0;
                    let chosen = if is_sampled { parts.last() } else { parts.first() };
                    undivided(chosen.into_iter().copied().collect(), Subset::All)
                }
                (parts, _) if address.is_cli => undivided(parts, Subset::OfType(DataType::Written)),
                (parts, _) if marks_commits => undivided(parts, Subset::OfType(DataType::Config)),
                (parts, _) if history.is_some() => undivided(parts, Subset::All),
                (parts, _) => parts,
            };
            let wish = Wish::new(path, address, parts, &cost)?;
            // Comparing each path with all before it is slow, and seldom needed.
            has_splits |= !wish.split_nodes.is_empty();
            let candidates = if has_splits { wishes.len() } else { 0 };
            let earlier =
                wishes.extract_if(..candidates, |other| other.must_join(&wish)).reduce(Wish::join);
            wishes.push(match earlier {
                Some(earlier) => earlier.join(wish),
                None => wish,
            });
        }

        let (now, turns) = (Instant::now(), Arc::new(Turns::new(target.workers.clone())));
        let (mut plans, mut places) = (BTreeMap::new(), HashMap::new());
        for Wish { path, address, selector, parts, .. } in wishes {
            let narrowing = caller.narrow("Subscribe", &address, &selector, &narrowing)?;
            let (format, next) = (format.at(&address)?, places.len());
            let place = *places.entry(Arc::as_ptr(&address.device)).or_insert(next);
            let addresses = address.on_each(target, chosen, prefix, path)?;
            let selector = Arc::new(selector);
            for (part, timing) in parts {
                let reading = OnceCell::new();
                for (member, address) in addresses.iter().enumerate() {
                    let topic = Topic {
                        selector: selector.clone(),
                        query: address.table.as_ref().map(|place| place.query.clone()),
                        spelling: address.spelling.clone(),
                        format,
                        part,
                        narrowing: narrowing.clone(),
                    };
                    let feed = target.feeds.get(topic, address, &reading, now);
                    let plan = plans.entry((member, place)).or_insert_with(|| Plan {
                        device: address.device.clone(),
                        updates_only: list.updates_only,
                        marks_commits,
                        entries: Vec::new(),
                        needs: Needs::default(),
                        turns: turns.clone(),
                        memory: target.memory.clone(),
                        limits,
                    });
                    plan.needs.add(address, &feed.polled, mode == Mode::Stream);
                    plan.entries.push(Entry { feed, timing, part });
                }
            }
        }
        Ok(Self { mode, history, plans: plans.into_values().map(Arc::new).collect() })
    }
}

impl Plan {
    /// What comes before the sync. One path may bring any amount, so that any tree can be read.
    pub(super) fn initial(&self, snapshot: &Arc<Snapshot>) -> Result<Vec<Notifications>, Exceeded> {
        let (mut size, mut largest) = (ReplySize::new(&self.memory, &self.limits), 0);
        let encode = |entry: &Entry| {
            let batch = entry.feed.everything(None, snapshot);
            let bytes = batch.iter().map(|body| body.len()).sum::<usize>();
            size.add(bytes.min(largest))?;
            largest = bytes.max(largest);
            Ok(batch)
        };
        match self.updates_only {
            false => self.entries.iter().map(encode).collect(),
            true if self.entries.len() <= FEW_ENTRIES => Ok(Vec::new()),
            // Measured and not sent, since any later round may be as large.
            true => self
                .entries
                .iter()
                .map(encode)
                .try_for_each(|one| one.map(drop))
                .map(|()| Vec::new()),
        }
    }
}

/// The mode of a list, which must not be empty.
pub(crate) fn list_mode(list: &SubscriptionList) -> Result<Mode, CallError> {
    if list.subscription.is_empty() {
        return Err(CallError::Malformed("the subscription list has no subscription".to_owned()));
    }
    Mode::try_from(list.mode)
        .map_err(|_| CallError::Malformed(format!("unknown list mode {}", list.mode)))
}

fn is_config_subscription(extensions: &Extensions) -> Result<bool, CallError> {
    match extensions.config_subscription.as_ref().map(|given| &given.action) {
        None => Ok(false),
        Some(Some(config_subscription::Action::Start(_))) => Ok(true),
        Some(_) => Err(CallError::Malformed(
            "config_subscription: a request's action must be start".to_owned(),
        )),
    }
}

/// One subscription, resolved.
struct Wish<'a> {
    path: Option<&'a gnmi::Path>,
    /// On the first of the chosen devices.
    address: Address,
    selector: gnmid_schema::Selector,
    parts: Parts,
    /// The atomic nodes that it selects a part of.
    split_nodes: BTreeSet<NodeId>,
}

impl<'a> Wish<'a> {
    fn new(
        path: Option<&'a gnmi::Path>,
        address: Address,
        parts: Parts,
        cost: &WildcardCost,
    ) -> Result<Self, CallError> {
        let selector = address.selector(Access::Read, cost)?;
        let schema = &address.device.cache.schema;
        let above = selector.targets().into_iter().flat_map(|node| schema.ancestry(node).skip(1));
        let split_nodes = above.filter(|node| node.atomic).map(|node| node.id).collect();
        Ok(Self { path, address, selector, parts, split_nodes })
    }

    /// Two atomic notifications for one node would each void the other, so a subscription to
    /// part of such a node joins the others that reach it.
    fn must_join(&self, other: &Self) -> bool {
        (self.splits_node_of(other) || other.splits_node_of(self))
            && self.parts == other.parts
            && self.address.spelling == other.address.spelling
    }

    fn splits_node_of(&self, other: &Self) -> bool {
        let schema = &self.address.device.cache.schema;
        let is_within = |inner, outer| schema.ancestry(inner).any(|node| node.id == outer);
        Arc::ptr_eq(&self.address.device, &other.address.device)
            && self.split_nodes.iter().any(|&atomic| {
                let mut targets = other.selector.targets().into_iter();
                targets.any(|target| is_within(target, atomic) || is_within(atomic, target))
            })
    }

    fn join(mut self, other: Self) -> Self {
        self.selector.merge(other.selector);
        self.split_nodes.extend(other.split_nodes);
        self
    }
}

pub(crate) fn parts(subscription: &Subscription) -> Result<Parts, String> {
    let heartbeat = interval("heartbeat_interval", subscription.heartbeat_interval)?;
    let on_change = Timing { sample: None, suppress_redundant: false, heartbeat };
    let sampled = |default| {
        let sample = interval("sample_interval", subscription.sample_interval)?.unwrap_or(default);
        let suppress_redundant = subscription.suppress_redundant;
        // Unsuppressed samples are heartbeat enough, unless they come less often.
        let heartbeat = heartbeat.filter(|&heartbeat| suppress_redundant || heartbeat < sample);
        Ok::<_, String>(Timing { sample: Some(sample), suppress_redundant, heartbeat })
    };
    match SubscriptionMode::try_from(subscription.mode) {
        Ok(SubscriptionMode::OnChange) => Ok(vec![(Subset::All, on_change)]),
        Ok(SubscriptionMode::Sample) => Ok(vec![(Subset::All, sampled(FASTEST)?)]),
        Ok(SubscriptionMode::TargetDefined) => Ok(vec![
            (Subset::Events, on_change),
            (Subset::Measurements, sampled(TARGET_DEFINED_INTERVAL)?),
        ]),
        Err(_) => Err(format!("unknown subscription mode {}", subscription.mode)),
    }
}

/// Reads `part` in place of `parts`. TARGET_DEFINED then sends all of it on change.
fn undivided(parts: Parts, part: Subset) -> Parts {
    parts.into_iter().take(1).map(|(_, timing)| (part, timing)).collect()
}

fn has_timers(subscription: &Subscription) -> bool {
    subscription.heartbeat_interval > 0
        || match subscription.mode() {
            SubscriptionMode::OnChange => false,
            SubscriptionMode::Sample => true,
            SubscriptionMode::TargetDefined => subscription.sample_interval > 0,
        }
}

fn interval(field: &str, nanoseconds: u64) -> Result<Option<Duration>, String> {
    match Duration::from_nanos(nanoseconds) {
        Duration::ZERO => Ok(None),
        short if short < FASTEST => Err(format!(
            "{field} is {nanoseconds} nanoseconds ({short:?}), but the shortest is {FASTEST:?}"
        )),
        interval => Ok(Some(interval)),
    }
}
