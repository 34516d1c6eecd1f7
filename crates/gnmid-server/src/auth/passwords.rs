//! Checking passwords: quickly for those who know one, and slowly for those who guess.
//!
//! Attempts from one address take turns, and failures space the turns out. A right password must
//! wait its turn too, or a quick answer would tell a guesser that it is right. Only two things
//! skip the queue: a connection that has shown the password before, and a remembered password that
//! nobody has got wrong lately. So no failure locks a user out.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use argon2::{Argon2, PasswordVerifier};
use parking_lot::Mutex;
use ring::hmac;
use ring::rand::SystemRandom;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep};

use super::users_file::UsersFileError;
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

/// Each takes a core and 19 MiB.
const HASHES_AT_ONCE: usize = 2;
/// What an address waits for each failure, once it has used its free ones.
const PENALTY: Duration = Duration::from_millis(500);
const FREE_FAILURES: u32 = 5;
/// A waiting call holds a share of the target's limits, so an address gets only a few of them.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// For how long after a miss a user's new connections take turns.
const DOUBT_TIME: Duration = Duration::from_secs(60);
/// Addresses share this many queues, so that no number of them takes more memory.
const QUEUES: usize = 1024;
/// The most connections that are remembered for one user.
const MAX_PROVEN: usize = 4096;

pub(super) struct PasswordChecker {
    /// Keys the digests of verified passwords. It never leaves this process.
    key: hmac::Key,
    hashing: Arc<Semaphore>,
    /// Each holds the moment by which its failures will have been paid for.
    queues: Vec<tokio::sync::Mutex<Option<Instant>>>,
    spread: RandomState,
}

/// One user's hash, and what has been learnt about it.
pub(super) struct Password {
    hash: String,
    attempts: Mutex<Attempts>,
}

#[derive(Default)]
struct Attempts {
    verified: Option<hmac::Tag>,
    /// The connections that have given the right password.
    proven: HashSet<SocketAddr>,
    missed_at: Option<Instant>,
}

impl PasswordChecker {
    pub(super) fn new() -> Result<Self, UsersFileError> {
        let key = hmac::Key::generate(hmac::HMAC_SHA256, &SystemRandom::new());
        Ok(Self {
            key: key.map_err(|_| UsersFileError::NoRandomness)?,
            hashing: Arc::new(Semaphore::new(HASHES_AT_ONCE)),
            queues: (0..QUEUES).map(|_| tokio::sync::Mutex::default()).collect(),
            spread: RandomState::new(),
        })
    }

    /// Whether `given` is the password `own`. Without one, `decoy` makes failing take as long.
    pub(super) async fn check<'a>(
        &self,
        own: Option<&'a Password>,
        decoy: impl FnOnce() -> Option<&'a Password>,
        given: &[u8],
        peer: Option<SocketAddr>,
    ) -> CallResult<bool> {
        if own.is_some_and(|own| self.skips_queue(&mut own.attempts.lock(), given, peer)) {
            return Ok(true);
        }
        let queue = self.spread.hash_one(peer.map(|peer| network(peer.ip()))) as usize % QUEUES;
        let mut paid_at = self.queues[queue].lock().await;
        let now = Instant::now();
        let owed = paid_at.map_or(Duration::ZERO, |at| at.saturating_duration_since(now));
        let wait = owed.saturating_sub(PENALTY * FREE_FAILURES);
        if wait > LONGEST_WAIT {
            return Err(CallError::Unauthenticated(
                "too many attempts have failed from this address",
            ));
        }
        // Charged first, so that hanging up before the answer saves a guesser nothing.
        *paid_at = Some(now + owed + PENALTY);
        if !wait.is_zero() {
            drop(paid_at);
            sleep(wait).await;
            paid_at = self.queues[queue].lock().await;
        }
        let is_right = match own {
            Some(own) if self.is_verified(&own.attempts.lock(), given) => true,
            _ => match own.or_else(decoy) {
                Some(password) => self.matches(password, given).await?,
                None => false,
            },
        };
        let Some(own) = own.filter(|_| is_right) else { return Ok(false) };
        *paid_at = paid_at.and_then(|at| at.checked_sub(PENALTY));
        let mut attempts = own.attempts.lock();
        attempts.verified = Some(hmac::sign(&self.key, given));
        attempts.prove(peer);
        Ok(true)
    }

    fn skips_queue(&self, attempts: &mut Attempts, given: &[u8], peer: Option<SocketAddr>) -> bool {
        if !self.is_verified(attempts, given) {
            attempts.missed_at = Some(Instant::now());
            if let Some(peer) = peer {
                attempts.proven.remove(&peer);
            }
            return false;
        }
        if attempts.missed_at.is_none_or(|at| at.elapsed() > DOUBT_TIME) {
            attempts.prove(peer);
            return true;
        }
        peer.is_some_and(|peer| attempts.proven.contains(&peer))
    }

    fn is_verified(&self, attempts: &Attempts, given: &[u8]) -> bool {
        attempts.verified.is_some_and(|tag| hmac::verify(&self.key, given, tag.as_ref()).is_ok())
    }

    async fn matches(&self, password: &Password, given: &[u8]) -> CallResult<bool> {
        let permit = self.hashing.clone().acquire_owned().await;
        let (hash, given) = (password.hash.clone(), given.to_vec());
        off_runtime(move || {
            // The work goes on if the caller hangs up, so the permit stays with the work.
            let _permit = permit;
            Argon2::default().verify_password(&given, hash.as_str()).is_ok()
        })
        .await
    }
}

impl Password {
    pub(super) fn new(hash: String) -> Self {
        Self { hash, attempts: Mutex::default() }
    }
}

impl Attempts {
    fn prove(&mut self, peer: Option<SocketAddr>) {
        if self.proven.len() >= MAX_PROVEN {
            self.proven.clear();
        }
        self.proven.extend(peer);
    }
}

/// One IPv6 host has a whole /64 to choose from.
fn network(address: IpAddr) -> u128 {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits() >> 64 << 64,
    }
}

#[cfg(test)]
mod tests {
    use argon2::{Params, PasswordHasher};

    use super::*;

    const RIGHT: &[u8] = b"right";

    fn setup() -> (PasswordChecker, Password) {
        let cheap = Argon2::from(Params::new(8, 1, 1, None).unwrap());
        (
            PasswordChecker::new().unwrap(),
            Password::new(cheap.hash_password(RIGHT).unwrap().to_string()),
        )
    }

    /// The verdict, and how long it took on the paused clock.
    async fn attempt(
        setup: &(PasswordChecker, Password),
        given: &[u8],
        peer: &str,
    ) -> (bool, Duration) {
        let (start, peer) = (Instant::now(), peer.parse().ok());
        (setup.0.check(Some(&setup.1), || None, given, peer).await.unwrap(), start.elapsed())
    }

    #[tokio::test(start_paused = true)]
    async fn failures_slow_new_connections_but_not_a_working_one() {
        let setup = setup();
        assert_eq!(attempt(&setup, RIGHT, "127.0.0.1:1").await, (true, Duration::ZERO));
        for _ in 0..=FREE_FAILURES {
            assert_eq!(attempt(&setup, b"wrong", "127.0.0.1:2").await, (false, Duration::ZERO));
        }
        assert_eq!(attempt(&setup, b"wrong", "127.0.0.1:3").await, (false, PENALTY));
        assert_eq!(attempt(&setup, RIGHT, "127.0.0.1:1").await, (true, Duration::ZERO));
        assert_eq!(attempt(&setup, RIGHT, "127.0.0.1:3").await, (true, PENALTY));
    }

    #[tokio::test(start_paused = true)]
    async fn a_verified_password_is_not_hashed_again() {
        let mut setup = setup();
        assert!(attempt(&setup, RIGHT, "127.0.0.1:1").await.0);
        setup.1.hash.clear();
        assert!(attempt(&setup, RIGHT, "127.0.0.1:2").await.0);
        assert!(!attempt(&setup, b"wrong", "127.0.0.1:2").await.0);
    }

    #[tokio::test(start_paused = true)]
    async fn attempts_that_are_abandoned_count_and_do_not_pile_up() {
        let setup = setup();
        let (checker, own) = (&setup.0, Some(&setup.1));
        assert!(attempt(&setup, RIGHT, "127.0.0.1:1").await.0);
        let guess = || checker.check(own, || None, b"wrong", "127.0.0.1:2".parse().ok());
        for _ in 0..40 {
            let _ = tokio::time::timeout(Duration::from_millis(1), guess()).await;
        }
        assert!(matches!(guess().await, Err(CallError::Unauthenticated(_))));
        assert_eq!(attempt(&setup, RIGHT, "127.0.0.1:1").await, (true, Duration::ZERO));
    }

    #[tokio::test]
    async fn the_password_of_the_decoy_opens_nothing() {
        let (checker, decoy) = setup();
        assert!(!checker.check(None, || Some(&decoy), RIGHT, None).await.unwrap());
    }
}
