//! Following what others write to one Redis database, by its keyspace notifications.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use gnmid_device::Notifier;
use parking_lot::{Condvar, Mutex};

use super::redis::{Connection, Keys, PATIENCE, Redis, RedisError, number};
use crate::tables::Database;

/// How often Redis is asked for what it does not announce.
const HEARTBEAT: Duration = Duration::from_millis(250);
const FIRST_RETRY: Duration = Duration::from_millis(50);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);
/// With more keys than this waiting, it is as well to read everything.
const MOST_KEYS: usize = 100_000;
const SETTING: &str = "notify-keyspace-events";

/// What happened since the last look.
#[derive(Debug)]
pub(super) enum KeyChanges {
    /// These keys were written or removed.
    Changed(Keys),
    /// The connection is lost. [`KeyChanges::Resync`] follows when it is back.
    Lost(RedisError),
    /// Anything may have changed, so everything must be read again.
    Resync,
}

/// A thread that collects [`KeyChanges`]. It ends soon after this is dropped.
pub(super) struct Follower(Arc<Shared>);

struct Shared {
    redis: Redis,
    database: Database,
    /// A channel of this follower's own, for marks in the stream of notifications.
    marks: String,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    changes: Option<KeyChanges>,
    notifier: Option<Notifier>,
    outage: Option<RedisError>,
    last_mark_sent: u64,
    last_mark_seen: u64,
    wants_resync: bool,
    is_dropped: bool,
}

impl Follower {
    /// Returns once it is subscribed, so that what is read afterwards misses nothing.
    pub(super) fn start(redis: &Redis, database: Database) -> Result<Self, RedisError> {
        let shared = Arc::new(Shared {
            redis: redis.clone(),
            database,
            marks: format!("gnmid:{:016x}", RandomState::new().hash_one(std::process::id())),
            state: Mutex::default(),
            changed: Condvar::new(),
        });
        let follower = Self(shared.clone());
        let (started, start) = mpsc::channel();
        let thread = std::thread::Builder::new().name(format!("redis-{}", number(database)));
        thread.spawn(move || shared.run(started)).map_err(|error| redis.failure(error))?;
        start.recv().map_err(|error| redis.failure(error))??;
        Ok(follower)
    }

    /// Wakes `notifier` now, and whenever there are changes after [`Follower::take`].
    pub(super) fn listen(&self, notifier: Notifier) {
        self.0.state.lock().notifier = Some(notifier.clone());
        notifier.notify();
    }

    /// The changes, without waiting for any.
    pub(super) fn take(&self) -> Option<KeyChanges> {
        self.0.state.lock().changes.take()
    }

    /// Has [`KeyChanges::Resync`] come in a moment, for a reader that failed to act on its changes.
    pub(super) fn resync_soon(&self) {
        self.0.state.lock().wants_resync = true;
    }

    /// Why nothing is being followed just now, if so.
    pub(super) fn outage(&self) -> Option<RedisError> {
        self.0.state.lock().outage.clone()
    }

    /// Waits until all that was written before is in the changes, which then hold no half of a MULTI
    /// from before.
    pub(super) fn catch_up(&self, connection: &mut Connection) -> Result<(), RedisError> {
        let mark = {
            let mut state = self.0.state.lock();
            state.last_mark_sent += 1;
            state.last_mark_sent
        };
        if connection.run::<u64>(redis::cmd("PUBLISH").arg(&self.0.marks).arg(mark))? == 0 {
            return Err(self.0.redis.failure("the subscription to its changes is lost"));
        }
        let mut state = self.0.state.lock();
        let is_behind = |it: &mut State| it.last_mark_seen < mark && it.outage.is_none();
        if self.0.changed.wait_while_for(&mut state, is_behind, PATIENCE).timed_out() {
            return Err(self.0.redis.timeout());
        }
        state.outage.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.0.update(|state| state.is_dropped = true);
    }
}

impl Shared {
    fn run(&self, started: mpsc::Sender<Result<(), RedisError>>) {
        let (mut started, mut retry) = (Some(started), FIRST_RETRY);
        loop {
            let followed = self.follow(|| match started.take() {
                Some(started) => drop(started.send(Ok(()))),
                None => {
                    retry = FIRST_RETRY;
                    self.update(|state| state.outage = None);
                    self.post(|_| KeyChanges::Resync);
                }
            });
            let Err(error) = followed else { return };
            if let Some(started) = started {
                return drop(started.send(Err(error)));
            }
            if self.update(|state| state.outage.replace(error.clone())).is_none() {
                self.post(|_| KeyChanges::Lost(error));
            }
            let mut state = self.state.lock();
            self.changed.wait_while_for(&mut state, |state| !state.is_dropped, retry);
            if state.is_dropped {
                return;
            }
            retry = SLOWEST_RETRY.min(retry * 2);
        }
    }

    /// Until the connection fails or the follower is dropped.
    fn follow(&self, subscribed: impl FnOnce()) -> Result<(), RedisError> {
        let failed = |error| self.redis.error(&error);
        let mut probe = self.redis.connect(self.database)?;
        let may_configure = match enable_notifications(&mut probe) {
            Err(error) if is_config_hidden(&mut probe)? => {
                tracing::warn!("{SETTING} must hold KA, which cannot be checked: {error}");
                false
            }
            enabled => enabled.map(|_| true)?,
        };
        let mut flushes = count_flushes(&mut probe)?;
        let prefix = format!("__keyspace@{}__:", number(self.database));
        let mut listener = self.redis.connect(self.database)?;
        let mut messages = listener.link.as_pubsub();
        messages.psubscribe(format!("{prefix}*")).map_err(failed)?;
        messages.subscribe(&self.marks).map_err(failed)?;
        subscribed();
        while !self.state.lock().is_dropped {
            messages.set_read_timeout(Some(HEARTBEAT)).map_err(failed)?;
            let since = Instant::now();
            while since.elapsed() < HEARTBEAT {
                match messages.get_message() {
                    Ok(message) => self.note(&message, &prefix),
                    Err(error) if error.is_timeout() => break,
                    Err(error) => return Err(failed(error)),
                }
            }
            messages.set_read_timeout(Some(PATIENCE)).map_err(failed)?;
            if let Err(error) = messages.ping::<redis::Value>() {
                // Dropping `messages` waits for a reply, which a silent peer does not send.
                let _ = messages.set_read_timeout(Some(FIRST_RETRY));
                return Err(failed(error));
            }
            let were_off = may_configure && enable_notifications(&mut probe)?;
            let earlier = std::mem::replace(&mut flushes, count_flushes(&mut probe)?);
            let is_wanted = std::mem::take(&mut self.state.lock().wants_resync);
            if is_wanted || were_off || earlier != flushes {
                self.post(|_| KeyChanges::Resync);
            }
        }
        Ok(())
    }

    fn note(&self, message: &redis::Msg, prefix: &str) {
        let channel = message.get_channel_name();
        if let Some(key) = channel.strip_prefix(prefix) {
            self.post(|changes| match changes {
                None => KeyChanges::Changed([key.to_owned()].into()),
                Some(KeyChanges::Changed(mut keys)) if keys.len() < MOST_KEYS => {
                    keys.insert(key.to_owned());
                    KeyChanges::Changed(keys)
                }
                Some(_) => KeyChanges::Resync,
            });
        } else if channel == self.marks
            && let Ok(mark) = message.get_payload::<u64>()
        {
            self.update(|state| state.last_mark_seen = state.last_mark_seen.max(mark));
        }
    }

    fn post(&self, add: impl FnOnce(Option<KeyChanges>) -> KeyChanges) {
        let mut state = self.state.lock();
        let notifier = state.notifier.clone().filter(|_| state.changes.is_none());
        state.changes = Some(add(state.changes.take()));
        drop(state);
        notifier.inspect(|notifier| notifier.notify());
    }

    fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state.lock());
        self.changed.notify_all();
        result
    }
}

/// Adds what is needed to the events that Redis announces. Returns whether anything was missing.
fn enable_notifications(connection: &mut Connection) -> Result<bool, RedisError> {
    let settings: HashMap<String, String> =
        connection.run(redis::cmd("CONFIG").arg("GET").arg(SETTING))?;
    let events = settings.get(SETTING).map_or("", String::as_str);
    if events.contains('K') && events.contains('A') {
        return Ok(false);
    }
    let wanted = format!("{events}KA");
    connection.run::<()>(redis::cmd("CONFIG").arg("SET").arg(SETTING).arg(&wanted))?;
    tracing::info!("Redis at {}: {SETTING} is now {wanted}", connection.redis);
    Ok(true)
}

/// Whether Redis answers, but keeps its settings from this user.
fn is_config_hidden(connection: &mut Connection) -> Result<bool, RedisError> {
    let replies = connection.replies(redis::pipe().cmd("CONFIG").arg("GET").arg(SETTING))?;
    connection.run::<()>(&redis::cmd("PING"))?;
    Ok(matches!(replies.first(), Some(redis::Value::ServerError(_))))
}

/// How often the commands ran that replace a whole database, since they announce nothing.
fn count_flushes(connection: &mut Connection) -> Result<u64, RedisError> {
    let statistics: String = connection.run(redis::cmd("INFO").arg("commandstats"))?;
    let calls = statistics.lines().filter_map(|line| {
        let (command, figures) = line.strip_prefix("cmdstat_")?.split_once(":calls=")?;
        let calls = figures.split(',').next()?.parse::<u64>().ok()?;
        matches!(command, "flushdb" | "flushall" | "swapdb").then_some(calls)
    });
    Ok(calls.fold(0, u64::wrapping_add))
}
