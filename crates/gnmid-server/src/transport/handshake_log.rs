//! The lines about failed handshakes. A client that retries must not fill the log.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;
use tonic::Code;

/// Within a period, an address gets one line for each cause, up to its share of all the lines.
const PERIOD: Duration = Duration::from_secs(60);
const LINES: usize = 20;
const LINES_OF_AN_ADDRESS: usize = 5;

/// Why a handshake failed.
#[derive(Debug, thiserror::Error)]
pub(super) enum HandshakeError {
    /// The client left without a word, as a health probe does.
    #[error("the client hung up at once")]
    Probe,
    #[error(
        "the client speaks plaintext; turn on its TLS (in Telegraf, tls_enable = true), or serve with --insecure"
    )]
    Plaintext,
    #[error("the client did not finish it in time")]
    Timeout,
    #[error("the client hung up halfway; it may not trust our certificate")]
    HungUp,
    #[error("{}", gnmid_tls::explain(.0, "the client"))]
    Tls(rustls::Error),
}

impl From<io::Error> for HandshakeError {
    fn from(error: io::Error) -> Self {
        error.downcast().map_or(Self::HungUp, Self::Tls)
    }
}

#[derive(Debug, Default)]
pub(super) struct HandshakeLog(Mutex<Recent>);

#[derive(Debug, Default)]
struct Recent {
    lines: Vec<(Instant, IpAddr, String)>,
    /// The failures without a line since the last that had one.
    unlogged: u64,
}

impl HandshakeLog {
    pub(super) fn record(&self, peer: SocketAddr, error: &HandshakeError) {
        use rustls::Error::{InvalidCertificate, NoCertificatesPresented};
        match error {
            HandshakeError::Probe => return,
            HandshakeError::Tls(InvalidCertificate(_) | NoCertificatesPresented) => {
                audit_refusal(peer);
            }
            _ => {}
        }
        let cause = error.to_string();
        let Some(unlogged) = self.0.lock().admit(Instant::now(), peer.ip(), &cause) else { return };
        let unlogged = (unlogged > 0).then_some(unlogged);
        tracing::warn!(unlogged, "the TLS handshake with {peer} failed: {cause}");
    }
}

/// Writes the audit line for a client's certificate. The name in it is not to be believed.
pub(super) fn audit_refusal(peer: SocketAddr) {
    let (from, outcome) = (peer.to_string(), Code::Unauthenticated);
    tracing::warn!(target: "audit", from, call = "TLS", ?outcome, "refused");
}

impl Recent {
    /// If the failure gets a line, returns how many before it did not.
    fn admit(&mut self, now: Instant, address: IpAddr, cause: &str) -> Option<u64> {
        self.lines.retain(|(time, ..)| now.duration_since(*time) < PERIOD);
        let own = || self.lines.iter().filter(|(_, from, _)| *from == address);
        if self.lines.len() >= LINES
            || own().count() >= LINES_OF_AN_ADDRESS
            || own().any(|(.., logged)| logged == cause)
        {
            self.unlogged += 1;
            return None;
        }
        self.lines.push((now, address, cause.to_owned()));
        Some(std::mem::take(&mut self.unlogged))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_limited_by_cause_by_address_and_in_all() {
        let (mut recent, start) = (Recent::default(), Instant::now());
        let address = |last| IpAddr::from([192, 0, 2, last]);
        assert_eq!(recent.admit(start, address(0), "one"), Some(0));
        assert_eq!(recent.admit(start, address(0), "one"), None);
        assert_eq!(recent.admit(start, address(0), "two"), Some(1));
        let causes = (0..9).filter_map(|it| recent.admit(start, address(0), &it.to_string()));
        assert_eq!(causes.count(), 3);
        assert_eq!((1..=99).filter_map(|it| recent.admit(start, address(it), "one")).count(), 15);
        assert_eq!(recent.admit(start + PERIOD, address(0), "one"), Some(84));
    }
}
