//! Subscribing to a replay. Each call walks the steps by itself, so a slow one loses nothing.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::try_join_all;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{SubscribeRequest, Subscription, SubscriptionList, SubscriptionMode};
use tokio::time::{Instant, sleep_until};
use tonic::{Status, Streaming};

use super::reply::Replier;
use super::selection::{Selection, Span};
use super::{Deck, Player, replier};
use crate::ProtoValues;
use crate::access::Caller;
use crate::address::join;
use crate::extensions::Extensions;
use crate::limits::{Lease, Limits, Memory, ReplySize, WildcardCost};
use crate::service::off_runtime;
use crate::status::CallError;
use crate::subscribe::{
    Action, Outbox, Timers, Timing, check_follow_up, list_mode, parts, refuse_follow_ups,
};
use crate::target::Target;
use gnmid_device::Clock;

/// A step that touches no more leaves than this is written out where the call runs.
const SMALL_STEP: usize = 256;
/// About what one match of a path takes.
const HIT_BYTES: usize = 400;

/// A subscription list, checked and matched.
pub(crate) struct Programme {
    mode: Mode,
    updates_only: bool,
    clock: Clock,
    decks: Vec<(Arc<Deck>, Arc<[Feed]>)>,
    room: (Memory, Limits),
    _lease: Lease,
}

/// The paths of a list that have the same origin and pace, and so share notifications.
struct Feed {
    selection: Selection,
    replier: Replier,
    pace: Pace,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Pace {
    timing: Timing,
    /// Whether a value that was recorded again, unchanged, is sent again.
    repeats: bool,
}

impl Pace {
    /// TARGET_DEFINED is what the recorded target did, unless the client gives an interval.
    fn of(subscription: &Subscription) -> Result<Self, String> {
        let parts = parts(subscription)?;
        let chosen = if subscription.sample_interval > 0 { parts.last() } else { parts.first() };
        let is_as_recorded = subscription.mode() == SubscriptionMode::TargetDefined;
        Ok(Self {
            timing: chosen.map(|&(_, timing)| timing).unwrap_or_default(),
            repeats: is_as_recorded && !subscription.suppress_redundant,
        })
    }
}

impl Player {
    pub(crate) fn programme(
        &self,
        target: &Target,
        caller: &Caller,
        list: &SubscriptionList,
        extensions: &Extensions,
        proto_values: ProtoValues,
    ) -> Result<Programme, CallError> {
        caller.check_reads_all("Subscribe")?;
        let (mode, prefix) = (list_mode(list)?, list.prefix.as_ref());
        let style = self.style(list.encoding, proto_values, &list.use_models, extensions)?;
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for subscription in &list.subscription {
            let (origin, path) = join(prefix, subscription.path.as_ref())?;
            self.check_origin(&origin)?;
            let pace =
                if mode == Mode::Stream { Pace::of(subscription) } else { Ok(Pace::default()) };
            let key = (origin, pace.map_err(|why| CallError::Malformed(format!("{path}: {why}")))?);
            let place = *places.entry(key.clone()).or_insert(groups.len());
            if place == groups.len() {
                groups.push((key, Vec::new()));
            }
            groups[place].1.push(path);
        }

        let limits = target.options.limits;
        let (cost, mut memory) = (WildcardCost::new(&limits), target.memory.lease());
        let mut decks = Vec::new();
        for (deck, name) in self.decks(prefix, list.subscription.len(), &limits)? {
            let mut feeds = Vec::new();
            for ((origin, pace), paths) in &groups {
                let mut hits = Vec::new();
                for path in paths {
                    let found = deck.hits(origin, path, &cost)?;
                    memory.grow(found.len() * HIT_BYTES)?;
                    hits.extend(found);
                }
                let selection = Selection::new(&deck.track, hits);
                memory.grow(selection.bytes())?;
                let replier = replier(style, prefix, origin, &name);
                feeds.push(Feed { selection, replier, pace: *pace });
            }
            decks.push((deck, feeds.into()));
        }
        let (updates_only, clock) = (list.updates_only, self.clock);
        Ok(Programme {
            mode,
            updates_only,
            clock,
            decks,
            room: (target.memory.clone(), limits),
            _lease: memory,
        })
    }
}

impl Programme {
    pub(crate) async fn send(
        self,
        mut requests: Streaming<SubscribeRequest>,
        outbox: Outbox,
    ) -> Result<(), Status> {
        let lane = |(deck, feeds): &(Arc<Deck>, Arc<[Feed]>)| Lane {
            deck: deck.clone(),
            feeds: feeds.clone(),
            clock: self.clock,
            room: self.room.clone(),
            outbox: outbox.for_another_device(),
        };
        let mut lanes: Vec<_> = self.decks.iter().map(lane).collect();
        let played = self.send_round(&mut lanes, &outbox).await?;
        match self.mode {
            Mode::Once => return Ok(()),
            Mode::Poll => {
                while let Some(request) = requests.message().await? {
                    check_follow_up(&request, Mode::Poll)?;
                    self.send_round(&mut lanes, &outbox).await?;
                }
                return Ok(());
            }
            Mode::Stream => {}
        }
        let runs = lanes.into_iter().zip(played).map(|(lane, played)| lane.run(played));
        tokio::select! {
            biased;
            refused = refuse_follow_ups(&mut requests, Mode::Stream) => refused,
            ended = try_join_all(runs) => ended.map(drop),
        }
    }

    /// Sends the current values and a sync, and returns how many steps of each lane they follow.
    async fn send_round(&self, lanes: &mut [Lane], outbox: &Outbox) -> Result<Vec<u64>, Status> {
        let mut played = Vec::new();
        for lane in lanes.iter_mut() {
            let steps = lane.deck.playhead.played();
            let span = Span::all_at(lane.deck.playhead.position(steps));
            if !self.updates_only {
                lane.send((0..lane.feeds.len()).map(|feed| (feed, span)).collect(), false).await?;
            }
            played.push(steps);
        }
        if self.mode != Mode::Once {
            lanes.iter().for_each(|lane| lane.deck.playhead.start());
        }
        outbox.sync().await.map(|()| played)
    }
}

/// One recorded target's share of a call.
struct Lane {
    deck: Arc<Deck>,
    feeds: Arc<[Feed]>,
    clock: Clock,
    room: (Memory, Limits),
    outbox: Outbox,
}

impl Lane {
    async fn run(mut self, mut played: u64) -> Result<(), Status> {
        let (deck, feeds, now) = (self.deck.clone(), self.feeds.clone(), Instant::now());
        let playhead = &deck.playhead;
        let mut timers = Timers::of(feeds.iter().map(|feed| (feed.pace.timing, now, false)));
        let on_change = || feeds.iter().enumerate().filter(|it| it.1.pace.timing.sample.is_none());
        let follows_steps = on_change().next().is_some();
        // For each sampled feed, the position that the client has its values from.
        let mut sampled = vec![playhead.position(played); feeds.len()];
        loop {
            let step = playhead.next_due(played).filter(|_| follows_steps);
            let Some(due) = step.into_iter().chain(timers.next_due()).min() else {
                return std::future::pending().await;
            };
            sleep_until(due).await;
            if step == Some(due) {
                let since = playhead.position(played);
                let span = |feed: &Feed| Span {
                    since: Some(since),
                    until: since + 1,
                    is_one_step: true,
                    repeats: feed.pace.repeats,
                };
                let is_small =
                    deck.track.steps.get(since).is_some_and(|it| it.touched.len() <= SMALL_STEP);
                self.send(on_change().map(|(at, feed)| (at, span(feed))).collect(), is_small)
                    .await?;
                played += 1;
                continue;
            }
            let until = playhead.position(if follows_steps { played } else { playhead.played() });
            let spans = timers.fire().into_iter().map(|tick| {
                let is_sampled = feeds[tick.entry].pace.timing.sample.is_some();
                let since = is_sampled.then(|| std::mem::replace(&mut sampled[tick.entry], until));
                let repeats = tick.action == Action::SendAll;
                (tick.entry, Span { since, until, is_one_step: false, repeats })
            });
            let spans = spans.collect();
            self.send(spans, false).await?;
        }
    }

    async fn send(&mut self, spans: Vec<(usize, Span)>, is_small: bool) -> Result<(), Status> {
        let (deck, feeds) = (self.deck.clone(), self.feeds.clone());
        let (mut size, mut largest) = (ReplySize::new(&self.room.0, &self.room.1), 0);
        let encode = move || {
            let tell = |(feed, span): (usize, Span)| {
                let Feed { selection, replier, .. } = &feeds[feed];
                let batch = replier.tell(&deck.track, selection, span)?;
                // One feed may bring any amount, so that any recording can be read.
                let bytes = batch.iter().map(|body| body.len()).sum::<usize>();
                size.add(bytes.min(largest))?;
                largest = bytes.max(largest);
                Ok(batch.into())
            };
            spans.into_iter().map(tell).collect::<Result<Vec<_>, CallError>>()
        };
        let batches = if is_small { encode()? } else { off_runtime(encode).await?? };
        self.outbox.send(self.clock.timestamp(), &batches).await
    }
}
