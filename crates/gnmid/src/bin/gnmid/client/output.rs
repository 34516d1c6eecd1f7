//! What the client prints.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use super::decode::Changes;
use super::error::ClientError;

/// Writes and flushes `text`. Unlike `print!`, it does not panic when the reader has gone.
pub(super) fn print(text: &str) -> Result<(), ClientError> {
    let mut stdout = std::io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(ClientError::Output)
}

/// Prints one notification, with `margin` before each path.
pub(super) fn print_changes(margin: &str, changes: &Changes) -> Result<(), ClientError> {
    let device = changes.device.as_ref().map(|name| format!("{name} ")).unwrap_or_default();
    let margin = format!("{margin}{device}");
    let deletes = changes.deletes.iter().map(|path| format!("{margin}deleted {path}\n"));
    let leaves =
        changes.leaves.iter().map(|leaf| format!("{margin}{}: {}\n", leaf.path, leaf.value));
    // A document has no margin, so its device gets a line.
    let heading = changes.device.as_ref().map(|name| format!("# {name}\n")).unwrap_or_default();
    let text = |text: &String| format!("{heading}{}\n", text.strip_suffix('\n').unwrap_or(text));
    let texts = changes.texts.iter().map(text);
    print(&deletes.chain(leaves).chain(texts).collect::<String>())
}

pub(super) fn timestamp(nanoseconds: i64) -> String {
    match u64::try_from(nanoseconds) {
        Ok(since_epoch) => {
            let time = UNIX_EPOCH + Duration::from_nanos(since_epoch);
            humantime::format_rfc3339_millis(time).to_string()
        }
        Err(_) => nanoseconds.to_string(),
    }
}
