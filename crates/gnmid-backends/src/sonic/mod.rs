//! A SONiC switch, whose databases are in Redis.

mod follower;
mod mirror;
mod plan;
mod redis;
mod report;
mod seed;
mod switch;
mod tables;
mod watchlist;
mod write;

pub use self::follower::{Follower, News};
pub use self::redis::{Connection, Hash, Redis, RedisError};
pub use self::switch::Sonic;
