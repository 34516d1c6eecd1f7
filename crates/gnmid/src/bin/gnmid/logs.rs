//! Logs on stderr. The server's go through a queue, so that no call waits for stderr.
//!
//! tracing-appender's queue would not do: it bounds lines and not bytes, and prints to stdout if it
//! is full at the exit.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use gnmid_schema::escape_controls;
use tracing::Level;
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::FormatFields;
use tracing_subscriber::fmt::format::{DefaultFields, Writer};
use tracing_subscriber::layer::{Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// How much text may wait for stderr. Lines that come on top of it are dropped and counted.
const QUEUE_BYTES: usize = 1 << 20;
/// How long the last lines may hold up the exit.
const FLUSH_TIME: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub(crate) struct LogFlags {
    /// The least that is logged; audit lines always are
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = level_parser())]
    log_level: Level,
    /// How lines on stderr are written
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

fn level_parser() -> impl TypedValueParser<Value = Level> {
    PossibleValuesParser::new(["error", "warn", "info", "debug"]).try_map(|name| name.parse())
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// Dropping it waits a moment for the lines that are not out yet.
pub(crate) struct LogGuard(Arc<Queue>);

struct Queue {
    format: Format,
    entries: mpsc::Sender<Entry>,
    bytes: AtomicUsize,
    dropped: AtomicUsize,
}

enum Entry {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

/// The message and fields of a text line, which may be a client's, without control characters.
/// The line as a whole cannot be escaped, since it may have colours.
struct EscapedFields;

impl<'w> FormatFields<'w> for EscapedFields {
    fn format_fields<R: RecordFields>(&self, mut out: Writer<'w>, fields: R) -> std::fmt::Result {
        let mut text = String::new();
        DefaultFields::new().format_fields(Writer::new(&mut text), fields)?;
        out.write_str(&escape_controls(&text))
    }
}

/// For a command that ends at once, where the time says nothing.
pub(crate) fn warn_on_stderr() {
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    let logs = logs.fmt_fields(EscapedFields).without_time().with_max_level(Level::WARN);
    logs.with_ansi(io::stderr().is_terminal()).log_internal_errors(false).init();
}

impl LogFlags {
    pub(crate) fn start(&self) -> LogGuard {
        let (entries, waiting) = mpsc::channel();
        let queue = Arc::new(Queue {
            format: self.log_format,
            entries,
            bytes: 0.into(),
            dropped: 0.into(),
        });
        let level = self.log_level;
        // The libraries' debug lines can show a request's metadata, and so its password.
        let filter = Targets::new()
            .with_default(level.min(Level::WARN))
            .with_target("gnmid", level)
            .with_target("audit", level.max(Level::INFO));
        let lines =
            tracing_subscriber::fmt::layer().with_writer(queue.clone()).log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => {
                lines.fmt_fields(EscapedFields).with_ansi(io::stderr().is_terminal()).boxed()
            }
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(lines).with(filter).init();
        let guard = LogGuard(queue.clone());
        std::thread::spawn(move || {
            for entry in waiting {
                match entry {
                    Entry::Line(line) => queue.print(&line),
                    Entry::Flush(done) => drop(done),
                }
            }
        });
        guard
    }
}

impl Queue {
    fn print(&self, line: &[u8]) {
        let _ = match self.format {
            Format::Text => io::stderr().write_all(line),
            // JSON's own escapes leave out DEL and the C1 characters.
            Format::Json => {
                let object = String::from_utf8_lossy(line.trim_ascii_end());
                io::stderr().write_all(format!("{}\n", escape_controls(&object)).as_bytes())
            }
        };
        let is_last = self.bytes.fetch_sub(line.len(), Relaxed) == line.len();
        if is_last && self.dropped.load(Relaxed) > 0 {
            let lines = self.dropped.swap(0, Relaxed);
            tracing::error!("{lines} log lines were dropped, since stderr was not read");
        }
    }
}

/// tracing writes each line whole.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.bytes.load(Relaxed) > QUEUE_BYTES {
            self.dropped.fetch_add(1, Relaxed);
        } else {
            self.bytes.fetch_add(line.len(), Relaxed);
            let _ = self.entries.send(Entry::Line(line.to_vec()));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for LogGuard {
    fn drop(&mut self) {
        let (done, flushed) = mpsc::channel();
        let _ = self.0.entries.send(Entry::Flush(done));
        let _ = flushed.recv_timeout(FLUSH_TIME);
    }
}
