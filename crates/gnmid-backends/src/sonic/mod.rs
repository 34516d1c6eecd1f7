//! A SONiC switch, whose databases are in Redis.

mod follower;
mod redis;

pub use self::follower::{Follower, News};
pub use self::redis::{Connection, Hash, Redis, RedisError};
