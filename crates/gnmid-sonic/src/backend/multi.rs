//! Writing a Set to Redis: all of it or nothing, and only over what it was judged against.

use gnmid_device::BackendError;
use gnmid_schema::ErrorPath;
use redis::Value;

use super::redis::{Connection, RedisError};
use super::redis_writes::Write;
use crate::config_db::CONFIG_DB;

const OVERTAKEN: &str = "another writer got in first, so nothing was changed; try again";

/// After a refusal nothing has changed and the connection is sound. Any other error is
/// [`BackendError::Unavailable`].
pub(super) fn write(connection: &mut Connection, writes: &[Write]) -> Result<(), BackendError> {
    begin(connection, writes)?;
    let mut commands = redis::pipe();
    writes.iter().for_each(|write| queue(&mut commands, write));
    let replies = connection.replies(commands.cmd("EXEC")).map_err(outcome_unknown)?;
    let cause = match (replies.last(), first_error(&replies)) {
        (_, Some(error)) => format!("nothing was changed: {}", connection.redis.failure(error)),
        (Some(Value::Array(results)), _) => match first_error(results) {
            Some(error) => return Err(outcome_unknown(connection.redis.failure(error))),
            None => return Ok(()),
        },
        _ => OVERTAKEN.to_owned(),
    };
    Err(BackendError::Refused { path: ErrorPath::from_text(CONFIG_DB), cause })
}

/// Watches the keys and opens a MULTI, unless one of them is not as expected.
fn begin(connection: &mut Connection, writes: &[Write]) -> Result<(), BackendError> {
    let mut commands = redis::pipe();
    commands.cmd("WATCH").arg(writes.iter().map(|write| &write.key).collect::<Vec<_>>());
    for write in writes {
        commands.cmd("HGETALL").arg(&write.key);
    }
    let replies = connection.replies(commands.cmd("MULTI"))?;
    // Were either refused, the writes would run unguarded.
    if let Some(error) = first_error(replies.first().into_iter().chain(replies.last())) {
        return Err(connection.redis.failure(error).into());
    }
    for (write, reply) in writes.iter().zip(replies.into_iter().skip(1)) {
        let cause = match connection.hash(reply)? {
            Some(hash) if hash == write.before => continue,
            Some(_) => OVERTAKEN,
            // Redis would fail this one write, and carry out the others.
            None => "Redis has a key of this name that is not a hash",
        };
        connection.run::<()>(&redis::cmd("DISCARD"))?;
        return Err(BackendError::Refused { path: write.name.clone(), cause: cause.into() });
    }
    Ok(())
}

fn queue(commands: &mut redis::Pipeline, Write { key, before, after, .. }: &Write) {
    if after.is_empty() {
        commands.cmd("DEL").arg(key);
        return;
    }
    // Fields come before others go, or the key might be announced as deleted in between.
    let set: Vec<_> = after.iter().filter(|&(name, text)| before.get(name) != Some(text)).collect();
    if !set.is_empty() {
        commands.cmd("HSET").arg(key).arg(set);
    }
    let gone: Vec<_> = before.keys().filter(|name| !after.contains_key(*name)).collect();
    if !gone.is_empty() {
        commands.cmd("HDEL").arg(key).arg(gone);
    }
}

/// Only the code and first words, since Redis may go on to quote a command's values.
fn first_error<'a>(replies: impl IntoIterator<Item = &'a Value>) -> Option<String> {
    replies.into_iter().find_map(|reply| {
        let Value::ServerError(error) = reply else { return None };
        let words = error.details().and_then(|all| all.split(", with args").next()).unwrap_or("");
        Some(format!("{} {words}", error.code()))
    })
}

fn outcome_unknown(error: RedisError) -> BackendError {
    BackendError::Unavailable(format!("{error}; the tree will show whether the Set was written"))
}
