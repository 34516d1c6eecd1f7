//! Reaching Redis, and reading its hashes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use gnmid_device::BackendError;
use redis::{ConnectionAddr, ConnectionInfo, IntoConnectionInfo, ProtocolVersion, Value};

use crate::config_db::Fields;
use crate::tables::Database;

/// How long Redis may take over anything before it counts as gone.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);
/// How many keys are asked for at once, so that other clients are served in between.
pub(super) const PAGE: usize = 1000;

pub(super) type Keys = BTreeSet<String>;
/// The hash at each of some keys.
pub(super) type Hashes = BTreeMap<String, Fields>;

/// Where a Redis server is. It is shown without its password.
#[derive(Clone)]
pub struct Redis(ConnectionInfo);

/// Why Redis did not do something. No message holds the password.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct RedisError(pub(super) String);

impl From<RedisError> for BackendError {
    fn from(error: RedisError) -> Self {
        Self::Unavailable(error.0)
    }
}

impl Redis {
    /// From `redis://[USER:PASSWORD@]HOST[:PORT]`, `unix://PATH` or the path of a socket.
    pub fn at(url: &str) -> Result<Self, RedisError> {
        let bad_url = |rule| RedisError(format!("the Redis URL {rule}"));
        let is_url = url.contains(['@', '?']) || url.contains("://") || !url.contains('/');
        let socket = || ConnectionAddr::Unix(url.into()).into_connection_info();
        let info = if is_url { url.into_connection_info() } else { socket() };
        let info = info.map_err(|_| {
            bad_url("must be redis://HOST[:PORT], unix://PATH or a socket's path with a /")
        })?;
        if info.redis_settings().db() != 0 {
            return Err(bad_url("must not name a database, since SONiC fixes the numbers"));
        }
        if info.redis_settings().protocol() != ProtocolVersion::RESP2 {
            return Err(bad_url("must not choose a protocol"));
        }
        Ok(Self(info))
    }

    pub(super) fn connect(&self, database: Database) -> Result<Connection, RedisError> {
        let settings =
            self.0.redis_settings().clone().set_db(number(database).into()).set_skip_set_lib_name();
        let open = || {
            let client = redis::Client::open(self.0.clone().set_redis_settings(settings))?;
            let link = client.get_connection_with_timeout(PATIENCE)?;
            link.set_read_timeout(Some(PATIENCE))?;
            link.set_write_timeout(Some(PATIENCE))?;
            Ok(Connection { link, redis: self.clone() })
        };
        open().map_err(|error| self.error(&error))
    }

    pub(super) fn error(&self, error: &redis::RedisError) -> RedisError {
        if error.is_timeout() { self.timeout() } else { self.failure(error) }
    }

    pub(super) fn timeout(&self) -> RedisError {
        self.failure(format_args!("no answer within {} s", PATIENCE.as_secs()))
    }

    pub(super) fn failure(&self, cause: impl fmt::Display) -> RedisError {
        let mut cause = cause.to_string();
        // A server that does not know a command repeats its arguments.
        if let Some(password) = self.0.redis_settings().password().filter(|it| !it.is_empty()) {
            cause = cause.replace(password, "***");
        }
        RedisError(format!("Redis at {self}: {cause}"))
    }
}

impl fmt::Display for Redis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.addr().fmt(formatter)
    }
}

impl fmt::Debug for Redis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Redis({self})")
    }
}

/// SONiC's number for a database.
pub(super) fn number(database: Database) -> u8 {
    match database {
        Database::Appl => 0,
        Database::Counters => 2,
        Database::Config => 4,
        Database::State => 6,
    }
}

/// A connection to one database. After an error it is best replaced.
pub(super) struct Connection {
    pub(super) link: redis::Connection,
    pub(super) redis: Redis,
}

impl Connection {
    /// Runs one command.
    pub(super) fn run<T: redis::FromRedisValue>(
        &mut self,
        command: &redis::Cmd,
    ) -> Result<T, RedisError> {
        command.query(&mut self.link).map_err(|error| self.redis.error(&error))
    }

    /// The keys, of any type, that match the glob `pattern` and are text.
    pub(super) fn keys(&mut self, pattern: &str) -> Result<Keys, RedisError> {
        let (mut keys, mut cursor) = (BTreeSet::new(), 0);
        loop {
            let mut scan = redis::cmd("SCAN");
            scan.arg(cursor).arg("MATCH").arg(pattern).arg("COUNT").arg(PAGE);
            let (next, page): (u64, Vec<Vec<u8>>) = self.run(&scan)?;
            keys.extend(page.into_iter().filter_map(|key| String::from_utf8(key).ok()));
            if next == 0 {
                return Ok(keys);
            }
            cursor = next;
        }
    }

    /// The hash at each of `keys`, which is empty if the key is missing or of another type. Redis
    /// has no empty hash, so that is unambiguous.
    pub(super) fn read<'a>(
        &mut self,
        keys: impl IntoIterator<Item = &'a String>,
    ) -> Result<Hashes, RedisError> {
        let keys: Vec<_> = keys.into_iter().collect();
        let mut hashes = BTreeMap::new();
        for page in keys.chunks(PAGE) {
            let mut pipeline = redis::pipe();
            for key in page {
                pipeline.cmd("HGETALL").arg(key);
            }
            for (&key, reply) in page.iter().zip(self.replies(&pipeline)?) {
                hashes.insert(key.clone(), self.hash(reply)?.unwrap_or_default());
            }
        }
        Ok(hashes)
    }

    /// One reply for each command, with the server's refusals among them.
    pub(super) fn replies(&mut self, commands: &redis::Pipeline) -> Result<Vec<Value>, RedisError> {
        let packed = commands.get_packed_pipeline();
        redis::ConnectionLike::req_packed_commands(&mut self.link, &packed, 0, commands.len())
            .map_err(|error| self.redis.error(&error))
    }

    /// From a reply to HGETALL. `None` is a key of another type.
    pub(super) fn hash(&self, reply: Value) -> Result<Option<Fields>, RedisError> {
        let text = |value| match value {
            Value::BulkString(bytes) => Some(String::from_utf8_lossy(&bytes).into_owned()),
            _ => None,
        };
        match reply {
            Value::Array(items) => {
                let mut items = items.into_iter().filter_map(text);
                Ok(Some(std::iter::from_fn(|| items.next().zip(items.next())).collect()))
            }
            Value::ServerError(error) if error.code() == "WRONGTYPE" => Ok(None),
            Value::ServerError(error) => Err(self.redis.failure(error)),
            _ => Err(self.redis.failure("the reply to HGETALL is not a hash")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Redis;

    #[test]
    fn a_url_is_shown_without_its_password() {
        for (url, shown) in [
            ("redis://admin:hunter2@localhost:7000", "localhost:7000"),
            ("unix:///run/r.sock?pass=hunter2", "/run/r.sock"),
            ("./r.sock", "./r.sock"),
        ] {
            assert_eq!(format!("{:?}", Redis::at(url).unwrap()), format!("Redis({shown})"));
        }
        for url in ["redis://:hunter2@localhost/4", "http://:hunter2@x", ":hunter2@x/", "hunter2"] {
            assert!(!Redis::at(url).unwrap_err().to_string().contains("hunter2"), "{url}");
        }
    }
}
