//! One of Redis's databases as it is, whatever the models say.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use gnmid_device::{BackendError, Notifier};

use super::follower::{Follower, KeyChanges};
use super::redis::{Connection, PAGE, Redis, RedisError};
use crate::config_db::RowId;
use crate::tables::{Database, PortKey, PortTable, RowMap, Rows, Tables, weight};

/// It connects when it is first read.
struct RedisTables {
    redis: Redis,
    database: Database,
    connection: Option<Connection>,
    follower: Option<Follower>,
    /// For each port table that was read, the key of its row by the key of the hash behind it.
    ports: HashMap<&'static PortTable, HashMap<String, String>>,
}

impl Redis {
    /// One of its databases.
    pub fn tables(&self, database: Database) -> Box<dyn Tables> {
        Box::new(RedisTables {
            redis: self.clone(),
            database,
            connection: None,
            follower: None,
            ports: HashMap::new(),
        })
    }
}

impl Tables for RedisTables {
    fn read(&mut self, wanted: &BTreeSet<Rows>, most_bytes: usize) -> Result<RowMap, BackendError> {
        let kept = self.connection.take();
        // A connection that was kept may be from before a restart.
        if let Some(Ok(found)) = kept.map(|kept| self.read_over(kept, wanted, most_bytes)) {
            return Ok(found);
        }
        Ok(self.read_over(self.redis.connect(self.database)?, wanted, most_bytes)?)
    }

    fn follow(&mut self, notifier: Notifier) -> Result<(), BackendError> {
        self.follower.insert(Follower::start(&self.redis, self.database)?).listen(notifier);
        Ok(())
    }

    fn unfollow(&mut self) {
        self.follower = None;
    }

    fn changes(&mut self) -> Vec<Rows> {
        let Some(follower) = &self.follower else { return Vec::new() };
        let first = follower.take();
        if let (Some(KeyChanges::Changed(_)), Some(connection)) = (&first, &mut self.connection) {
            // The rest of a MULTI belongs with its start.
            if follower.catch_up(connection).is_err() {
                self.connection = None;
            }
        }
        let changes = first.into_iter().chain(follower.take());
        changes.flat_map(|changes| self.affected_by(changes)).collect()
    }
}

impl RedisTables {
    fn affected_by(&self, changes: KeyChanges) -> Vec<Rows> {
        let whole = |table: &PortTable| Rows::Table(table.name.to_owned());
        match changes {
            KeyChanges::Lost(_) => Vec::new(),
            KeyChanges::Resync => {
                PortTable::ALL.map(whole).into_iter().chain([Rows::All]).collect()
            }
            KeyChanges::Changed(keys) => {
                let mut rows: Vec<_> = keys.iter().map(|key| Rows::One(self.row_of(key))).collect();
                for (table, ports) in &self.ports {
                    rows.extend(keys.contains(table.name_map).then(|| whole(table)));
                    let ports = keys.iter().filter_map(|key| ports.get(key));
                    rows.extend(ports.map(|port| Rows::One(RowId::new(table.name, port))));
                }
                rows
            }
        }
    }

    /// Keeps `connection` if the read succeeds.
    fn read_over(
        &mut self,
        mut connection: Connection,
        wanted: &BTreeSet<Rows>,
        most_bytes: usize,
    ) -> Result<RowMap, RedisError> {
        // Each row, with the key of its hash.
        let mut sources = BTreeMap::new();
        for rows in wanted {
            let keys = match rows {
                Rows::All => connection.keys("*")?,
                Rows::One(row) if PortTable::named(&row.table).is_some() => continue,
                Rows::One(row) => [self.key_of(row)].into(),
                Rows::Table(name) => match PortTable::named(name) {
                    Some(table) => {
                        self.ports.insert(table, self.find_ports(table, &mut connection)?);
                        continue;
                    }
                    None => {
                        let start = literal(&format!("{name}{}", self.database.separator()));
                        let mut keys = connection.keys(&format!("{start}*"))?;
                        keys.insert(name.clone());
                        keys
                    }
                },
            };
            sources.extend(keys.into_iter().map(|key| (self.row_of(&key), key)));
        }
        for (table, ports) in &self.ports {
            let rows = ports.iter().map(|(key, port)| (RowId::new(table.name, port), key.clone()));
            sources.extend(rows.filter(|(row, _)| Rows::One(row.clone()).is_within(wanted)));
        }
        let (mut sources, mut found, mut bytes) = (sources.into_iter(), RowMap::new(), 0);
        while sources.len() > 0 && bytes <= most_bytes {
            let page: Vec<_> = sources.by_ref().take(PAGE).collect();
            let hashes = connection.read(page.iter().map(|(_, key)| key))?;
            for (row, key) in page {
                if let Some(hash) = hashes.get(&key).filter(|hash| !hash.is_empty()) {
                    bytes += weight(&row, hash);
                    found.insert(row, hash.clone());
                }
            }
        }
        self.connection = Some(connection);
        Ok(found)
    }

    fn find_ports(
        &self,
        table: &PortTable,
        connection: &mut Connection,
    ) -> Result<HashMap<String, String>, RedisError> {
        let objects = connection.read([&table.name_map.to_owned()])?.into_values().flatten();
        let objects: Vec<_> = objects.collect();
        let objects =
            objects.iter().map(|(name, id)| (name.split_once(':').unwrap_or((name, "")), id));
        let configured = |name| format!("PORT{}{name}", Database::Config.separator());
        let keys: BTreeSet<_> = objects.clone().map(|((name, _), _)| configured(name)).collect();
        let settings = self.redis.connect(Database::Config)?.read(&keys)?;
        let ports = objects.map(|((name, queue), id)| {
            let alias = settings.get(&configured(name)).and_then(|port| port.get("alias"));
            let port = PortKey { name, alias: alias.map_or(name, String::as_str), queue };
            (self.key_of(&RowId::new(table.source, id)), port.join())
        });
        Ok(ports.collect())
    }

    fn row_of(&self, key: &str) -> RowId {
        let (table, key) = key.split_once(self.database.separator()).unwrap_or((key, ""));
        RowId::new(table, key)
    }

    fn key_of(&self, RowId { table, key }: &RowId) -> String {
        let separator = if key.is_empty() { "" } else { self.database.separator() };
        format!("{table}{separator}{key}")
    }
}

/// The glob that matches only `text`.
fn literal(text: &str) -> String {
    text.chars()
        .flat_map(|one| r"\*?[]".contains(one).then_some('\\').into_iter().chain([one]))
        .collect()
}
