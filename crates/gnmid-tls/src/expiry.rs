//! Warnings of dates that are near or past.

use std::time::Duration;

use rustls::pki_types::UnixTime;
use x509_cert::der::DateTime;

use crate::certificate::{Certificate, display_name};

/// How long before a certificate's end the warnings begin.
const NOTICE_SECONDS: u64 = 30 * 24 * 60 * 60;

/// The dates of a certificate or a revocation list.
#[derive(Debug)]
pub struct Expiry {
    what: String,
    /// `None` for a revocation list, which is renewed too often for an early warning.
    start: Option<UnixTime>,
    end: UnixTime,
}

impl Expiry {
    pub(crate) fn of_certificate(role: &str, der: &[u8]) -> Option<Self> {
        let certificate = Certificate::parse(der)?;
        let (start, end) = certificate.dates()?;
        let what = format!("{role} {:?}", display_name(certificate.subject));
        Some(Self { what, start: Some(start), end })
    }

    pub(crate) fn of_list(issuer: &[u8], end: UnixTime) -> Self {
        let what = format!("the revocation list of {:?}", display_name(issuer));
        Self { what, start: None, end }
    }

    /// What the operator should be told at the time `now`, if anything.
    pub fn warning(&self, now: UnixTime) -> Option<String> {
        let (what, end) = (&self.what, date(self.end));
        let is_near = now.as_secs().saturating_add(NOTICE_SECONDS) >= self.end.as_secs();
        match self.start {
            None if now > self.end => Some(format!("{what} expired at {end}, but still applies")),
            Some(_) if now > self.end => Some(format!("{what} expired at {end}")),
            Some(start) if now < start => {
                Some(format!("{what} is not valid until {}", date(start)))
            }
            Some(_) if is_near => Some(format!("{what} expires soon, at {end}")),
            _ => None,
        }
    }
}

pub(crate) fn date(time: UnixTime) -> String {
    let date = DateTime::from_unix_duration(Duration::from_secs(time.as_secs()));
    date.unwrap_or(DateTime::INFINITY).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_begin_thirty_days_before_the_end() {
        let day = |day: u64| UnixTime::since_unix_epoch(Duration::from_secs(day * 86_400));
        let expiry = Expiry { what: "it".into(), start: Some(day(1)), end: day(59) };
        for (now, warning) in [
            (0, Some("it is not valid until 1970-01-02T00:00:00Z")),
            (28, None),
            (29, Some("it expires soon, at 1970-03-01T00:00:00Z")),
            (60, Some("it expired at 1970-03-01T00:00:00Z")),
        ] {
            assert_eq!(expiry.warning(day(now)).as_deref(), warning);
        }
    }
}
