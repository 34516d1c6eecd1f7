//! A SONiC switch, whose databases are in Redis.

mod follower;
mod multi;
mod redis;
mod redis_writes;
mod report;
mod served_rows;
mod switch;
mod tables;
mod watchlist;

pub use self::redis::{Redis, RedisError};
pub use self::switch::Sonic;
