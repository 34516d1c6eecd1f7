//! The server's log, which never makes a call wait for stderr.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use clap::ValueEnum;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// How much text may wait for stderr. Lines that come on top of it are dropped and counted.
const BACKLOG_BYTES: usize = 1 << 20;
/// How long the last lines may hold up the exit.
const FLUSH_TIME: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub(crate) struct LogFlags {
    /// The least that is logged; audit lines always are
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFlag,
    /// How lines on stderr are written
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum LevelFlag {
    Error,
    Warn,
    Info,
    Debug,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// Dropping it waits a moment for the lines that are not out yet.
pub(crate) struct Log(Arc<Backlog>);

struct Backlog {
    entries: mpsc::Sender<Entry>,
    bytes: AtomicUsize,
    dropped: AtomicUsize,
}

enum Entry {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

impl LogFlags {
    pub(crate) fn start(&self) -> Log {
        let (entries, waiting) = mpsc::channel();
        let backlog = Arc::new(Backlog { entries, bytes: 0.into(), dropped: 0.into() });
        let level = match self.log_level {
            LevelFlag::Error => Level::ERROR,
            LevelFlag::Warn => Level::WARN,
            LevelFlag::Info => Level::INFO,
            LevelFlag::Debug => Level::DEBUG,
        };
        // The libraries' debug lines can show a request's metadata, and so its password.
        let filter = Targets::new()
            .with_default(level.min(Level::WARN))
            .with_target("gnmid", level)
            .with_target("audit", level.max(Level::INFO));
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(backlog.clone())
            .log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => lines.with_ansi(io::stderr().is_terminal()).boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(lines).with(filter).init();
        let log = Log(backlog.clone());
        std::thread::spawn(move || waiting.into_iter().for_each(|entry| backlog.write_out(entry)));
        log
    }
}

impl Backlog {
    fn write_out(&self, entry: Entry) {
        match entry {
            Entry::Line(line) => {
                let _ = io::stderr().write_all(&line);
                let is_last = self.bytes.fetch_sub(line.len(), Relaxed) == line.len();
                if is_last && let lines @ 1.. = self.dropped.swap(0, Relaxed) {
                    tracing::error!("{lines} log lines were dropped, since stderr was not read");
                }
            }
            Entry::Flush(done) => drop(done),
        }
    }
}

/// tracing writes each line whole.
impl Write for &Backlog {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.bytes.load(Relaxed) > BACKLOG_BYTES {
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

impl Drop for Log {
    fn drop(&mut self) {
        let (done, flushed) = mpsc::channel();
        let _ = self.0.entries.send(Entry::Flush(done));
        let _ = flushed.recv_timeout(FLUSH_TIME);
    }
}
