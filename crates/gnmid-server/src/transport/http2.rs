//! HTTP/2's settings and its guards against floods, sized by the limit on calls.

use std::time::Duration;

use hyper::server::conn::http2::Builder;
use hyper_util::rt::TokioTimer;

use super::executor::ConnectionExecutor;

/// Each frame of a large request costs a read, and HTTP/2's own default is 16 KiB.
const FRAME_BYTES: u32 = 128 << 10;
/// hyper's defaults, which a low limit on calls does not lower.
const LEAST_STREAM_ERRORS: usize = 1024;
const LEAST_WINDOW: usize = 1 << 20;
const LARGEST_WINDOW: usize = i32::MAX as usize;
/// h2 counts an unread small frame as up to 256 bytes, and ends a connection on which such frames
/// fill half of the window.
const WINDOW_PER_CALL: usize = 512;

/// For a connection that may have `calls` open. A `keepalive` of zero sends no pings.
pub(super) fn builder(
    executor: ConnectionExecutor,
    calls: usize,
    keepalive: Duration,
) -> Builder<ConnectionExecutor> {
    let mut http2 = Builder::new(executor);
    http2.timer(TokioTimer::new()).auto_date_header(false).max_frame_size(FRAME_BYTES);
    if !keepalive.is_zero() {
        http2.keep_alive_interval(keepalive).keep_alive_timeout(keepalive);
    }

    // A client at HTTP/2's own limit waits in silence, so that one is set above ours.
    let streams = calls.saturating_mul(2).saturating_add(100);
    http2.max_concurrent_streams(u32::try_from(streams).ok());
    // After a pause, one read may bring all of a client's calls together with their cancellations.
    http2.max_pending_accept_reset_streams(streams);
    // Each of them may also have a frame on its way when its stream is closed and forgotten.
    http2.max_local_error_reset_streams(streams.max(LEAST_STREAM_ERRORS));
    let window = calls.saturating_mul(WINDOW_PER_CALL).clamp(LEAST_WINDOW, LARGEST_WINDOW);
    http2.initial_connection_window_size(u32::try_from(window).ok());
    http2
}
