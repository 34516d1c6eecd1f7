//! The backend that keeps the configuration in CONFIG_DB.

use std::sync::Arc;
use std::time::Instant;

use gnmid_device::{Backend, BackendError, Event, Moment, Notifier};
use gnmid_schema::Schema;
use gnmid_store::Tree;

use super::follower::{Follower, KeyChanges};
use super::multi::write;
use super::redis::{Connection, Hashes, PATIENCE, Redis, RedisError};
use super::redis_writes::Write;
use super::served_rows::ServedRows;
use crate::config_db::{ConfigDb, Fields, RowId};
use crate::tables::Database;

/// How often rows are read again because more were written meanwhile. A writer that never pauses
/// must not keep the tree from following.
const REREADS: usize = 8;

/// A SONiC switch.
pub struct Sonic {
    redis: Redis,
    follower: Follower,
    connection: Option<Connection>,
    rows: ServedRows,
    /// Why the rows cannot be trusted until everything has been read again.
    outage: Option<RedisError>,
    /// The rows of loaded files, which are written along with the first tree.
    loaded: Option<Vec<(RowId, Fields)>>,
    /// Whether the first tree came from Redis, and so is not to be written.
    skips_first_tree: bool,
    notifier: Option<Notifier>,
}

impl Sonic {
    /// Connects, and starts to follow CONFIG_DB. If that is empty, it will get the first tree
    /// along with the `loaded` rows of files, which need have no model.
    pub fn open(
        schema: &Arc<Schema>,
        redis: &Redis,
        loaded: Vec<(RowId, Fields)>,
    ) -> Result<Self, RedisError> {
        let tables = ConfigDb::new(schema.clone());
        if tables.tables().is_empty() {
            tracing::warn!("the models have no table of CONFIG_DB: pass SONiC's with --yang");
        }
        Ok(Self {
            redis: redis.clone(),
            follower: Follower::start(redis, Database::Config)?,
            connection: None,
            rows: ServedRows::new(tables),
            outage: None,
            loaded: Some(loaded),
            skips_first_tree: false,
            notifier: None,
        })
    }

    /// A working connection, once all that was written before is in the follower's changes.
    fn caught_up(&mut self) -> Result<Connection, RedisError> {
        if let Some(error) = self.follower.outage() {
            return Err(error);
        }
        if let Some(mut connection) = self.connection.take() {
            let since = Instant::now();
            match self.follower.catch_up(&mut connection) {
                Ok(()) => return Ok(connection),
                Err(error) if since.elapsed() >= PATIENCE => return Err(error),
                // Redis may close a connection that is idle.
                Err(_) => {}
            }
        }
        let mut connection = self.redis.connect(Database::Config)?;
        self.follower.catch_up(&mut connection).map(|()| connection)
    }

    /// The hashes that may differ from the known rows, as they all were at one moment.
    fn read_changes(&mut self, mut is_resync: bool) -> Result<Hashes, RedisError> {
        let mut connection = self.caught_up()?;
        let mut hashes = Hashes::new();
        for _ in 0..REREADS {
            let keys = match (self.follower.take(), std::mem::take(&mut is_resync)) {
                (Some(KeyChanges::Lost(error)), _) => return Err(error),
                (Some(KeyChanges::Resync), _) | (_, true) => {
                    let mut keys = connection.keys("*")?;
                    keys.extend(self.rows.keys().chain(hashes.keys()).cloned());
                    keys
                }
                (Some(KeyChanges::Changed(keys)), _) => keys,
                (None, _) => break,
            };
            hashes.extend(connection.read(keys.iter().filter(|key| self.rows.covers(key)))?);
            hashes.retain(|key, hash| !self.rows.has(key, hash));
            if hashes.is_empty() {
                break;
            }
            // What was read may be a part of a later MULTI, whose other keys this brings.
            self.follower.catch_up(&mut connection)?;
        }
        self.connection = Some(connection);
        Ok(hashes)
    }

    fn write(&mut self, writes: &[Write]) -> Result<(), BackendError> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.caught_up()?,
        };
        let outcome = write(&mut connection, writes);
        match &outcome {
            Err(BackendError::Unavailable(cause)) => self.note_outage(&RedisError(cause.clone())),
            _ => self.connection = Some(connection),
        }
        outcome
    }

    fn note_outage(&mut self, error: &RedisError) {
        if self.outage.replace(error.clone()).is_none() {
            tracing::warn!("serving the last configuration, and refusing Sets: {error}");
        }
        // An earlier loss is known already, and would keep the notifier from waking anybody.
        self.follower.take();
        self.follower.resync_soon();
    }
}

impl Backend for Sonic {
    fn holds_configuration(&self) -> bool {
        true
    }

    fn held_config(&mut self, empty: &Tree) -> Result<Option<Tree>, BackendError> {
        // SONiC's rows all have this in their keys, unlike its flag CONFIG_DB_INITIALIZED.
        if self.redis.connect(Database::Config)?.keys("*|*")?.is_empty() {
            return Ok(None);
        }
        self.skips_first_tree = true;
        let hashes = self.read_changes(true)?;
        Ok(Some(self.rows.take_in(&empty.transaction().finish()?, hashes)?))
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, _: Moment) -> Result<(), BackendError> {
        let loaded = self.loaded.take();
        if std::mem::take(&mut self.skips_first_tree) {
            return Ok(());
        }
        if let Some(error) = self.outage.clone() {
            return Err(error.into());
        }
        let mut writes = self.rows.writes(old, new)?;
        if let Some(rows) = loaded {
            self.rows.add_loaded_rows(&mut writes, rows);
        }
        if writes.is_empty() {
            return Ok(());
        }
        self.write(&writes)?;
        for write in writes {
            self.rows.note_written(write.key, write.after, write.is_served);
        }
        self.rows.note_change(old, new);
        if self.rows.should_retry
            && let Some(notifier) = &self.notifier
        {
            notifier.notify();
        }
        Ok(())
    }

    fn listen(&mut self, notifier: Notifier) {
        self.notifier = Some(notifier.clone());
        self.follower.listen(notifier);
    }

    fn next_event(&mut self, tree: &mut Tree, _: Moment) -> Result<Option<Event>, BackendError> {
        let changes = self.read_changes(self.outage.is_some());
        let Ok(hashes) = changes.inspect_err(|error| self.note_outage(error)) else {
            return Ok(None);
        };
        if self.outage.take().is_some() {
            tracing::info!("Redis at {} is back, and CONFIG_DB has been read again", self.redis);
        }
        if !self.rows.should_retry && hashes.is_empty() {
            return Ok(None);
        }
        let new = self.rows.take_in(tree, hashes)?;
        if self.rows.tables.changed_rows(tree, &new).is_empty() {
            return Ok(None);
        }
        *tree = new;
        Ok(Some(Event::Configuration))
    }
}
