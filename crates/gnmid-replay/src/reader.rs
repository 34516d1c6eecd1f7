//! One call's reading of a recorded target. It walks the steps by itself, so a slow one loses nothing.

use std::sync::Arc;

use gnmid_device::Clock;
use gnmid_server::source::{Action, Notifications, Outbox, Reader, Schedule, Sink, Tick, Timing};
use gnmid_server::{CallContext, CallResult, Lease, off_runtime};
use tokio::time::{Instant, sleep_until};

use crate::cursor::Cursor;
use crate::render::TrackRenderer;
use crate::selection::{Selection, Span};
use crate::track::Track;

/// A step that touches no more leaves than this is written out where the call runs.
const SMALL_STEP: usize = 256;

pub(crate) struct RecordedTarget {
    pub(crate) track: Track,
    pub(crate) cursor: Cursor,
}

/// Paths that share their notifications.
pub(crate) struct Feed {
    /// The index of the first of them in the request.
    pub(crate) path: usize,
    pub(crate) selection: Selection,
    pub(crate) renderer: TrackRenderer,
    pub(crate) timing: Timing,
    /// Whether a value that was recorded again, unchanged, is sent again.
    pub(crate) repeats: bool,
}

pub(crate) struct TrackReader {
    pub(crate) target: Arc<RecordedTarget>,
    pub(crate) feeds: Arc<[Feed]>,
    pub(crate) clock: Clock,
    pub(crate) context: Arc<CallContext>,
    pub(crate) _memory: Arc<Lease>,
    /// How many steps the client has its changes from.
    pub(crate) played: u64,
    /// For each sampled feed, the position that the client has its values from.
    pub(crate) sampled: Vec<usize>,
}

#[async_trait::async_trait]
impl Reader for TrackReader {
    fn target(&self) -> &str {
        &self.target.track.name
    }

    fn schedules(&self) -> Vec<Schedule> {
        let epoch = Instant::now();
        let schedule = |feed: &Feed| Schedule { timing: feed.timing, epoch, is_polled: false };
        self.feeds.iter().map(schedule).collect()
    }

    fn read(&mut self, sink: Option<Sink<'_>>) -> CallResult<i64> {
        let RecordedTarget { track, cursor } = &*self.target;
        self.played = cursor.played();
        let position = cursor.position(self.played);
        self.sampled = vec![position; self.feeds.len()];
        if let Some(sink) = sink {
            for Feed { path, selection, renderer, .. } in self.feeds.iter() {
                sink(*path, renderer.render(track, selection, Span::all_at(position))?)?;
            }
        }
        Ok(self.clock.timestamp())
    }

    fn synced(&mut self) {
        self.target.cursor.start();
    }

    async fn send_changes(
        &mut self,
        deadline: Option<Instant>,
        outbox: &mut Outbox,
    ) -> CallResult<bool> {
        let RecordedTarget { track, cursor } = &*self.target.clone();
        let is_in_time = |due: &Instant| deadline.is_none_or(|deadline| *due <= deadline);
        while self.on_change().next().is_some()
            && let Some(due) = cursor.next_due(self.played).filter(is_in_time)
        {
            sleep_until(due).await;
            let since = cursor.position(self.played);
            let step =
                Span { since: Some(since), until: since + 1, is_one_step: true, repeats: false };
            let spans =
                self.on_change().map(|(at, feed)| (at, Span { repeats: feed.repeats, ..step }));
            let is_small = track.steps.get(since).is_some_and(|it| it.touched.len() <= SMALL_STEP);
            self.send(spans.collect(), is_small, outbox).await?;
            self.played += 1;
        }
        match deadline {
            Some(deadline) => sleep_until(deadline).await,
            None => std::future::pending().await,
        }
        Ok(true)
    }

    async fn send_samples(&mut self, ticks: Vec<Tick>, outbox: &mut Outbox) -> CallResult<()> {
        let cursor = &self.target.cursor;
        // A sample must not be ahead of the changes that are still to be sent.
        let follows_steps = self.on_change().next().is_some();
        let until = cursor.position(if follows_steps { self.played } else { cursor.played() });
        let mut spans = Vec::new();
        for Tick { feed, action, .. } in ticks {
            let is_sampled = self.feeds[feed].timing.sample.is_some();
            let since = is_sampled.then(|| std::mem::replace(&mut self.sampled[feed], until));
            let repeats = action == Action::SendAll;
            spans.push((feed, Span { since, until, is_one_step: false, repeats }));
        }
        self.send(spans, false, outbox).await
    }
}

impl TrackReader {
    fn on_change(&self) -> impl Iterator<Item = (usize, &Feed)> {
        self.feeds.iter().enumerate().filter(|(_, feed)| feed.timing.sample.is_none())
    }

    async fn send(
        &self,
        spans: Vec<(usize, Span)>,
        is_small: bool,
        outbox: &mut Outbox,
    ) -> CallResult<()> {
        let (target, feeds) = (self.target.clone(), self.feeds.clone());
        let mut size = self.context.reply_size();
        let render = move |(feed, span): (usize, Span)| {
            let Feed { selection, renderer, .. } = &feeds[feed];
            let batch = renderer.render(&target.track, selection, span)?;
            size.add_feed(&batch)?;
            Ok(batch)
        };
        let render_all =
            || spans.into_iter().map(render).collect::<CallResult<Vec<Notifications>>>();
        let batches = if is_small { render_all()? } else { off_runtime(render_all).await?? };
        outbox.send(self.clock.timestamp(), &batches).await
    }
}
