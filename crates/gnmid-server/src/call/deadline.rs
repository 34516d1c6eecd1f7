//! The time by which a client wants its answer.

use std::time::Duration;

use hyper::HeaderMap;
use tokio::time::Instant;

/// gRPC allows no longer number.
const MOST_DIGITS: usize = 8;

/// The deadline of a call that arrives now. A faulty `grpc-timeout` sets none.
pub(super) fn deadline(headers: &HeaderMap) -> Option<Instant> {
    let text = headers.get("grpc-timeout")?.to_str().ok()?;
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let count: u32 = digits.parse().ok().filter(|_| digits.len() <= MOST_DIGITS)?;
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    Instant::now().checked_add(unit * count)
}
