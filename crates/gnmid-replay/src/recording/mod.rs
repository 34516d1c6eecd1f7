//! Saved telemetry: the files of `gnmid record`, and gnmic's output. Neither needs a schema.

mod file;
mod gnmic;

use std::fmt;

use bytes::Bytes;
pub use file::{Content, frame, header};
use gnmi_proto::gnmi::{CapabilityResponse, SubscriptionList};

/// The size of the largest file that is read.
pub const MAX_BYTES: u64 = 1 << 30;

/// What a target sent.
#[derive(Debug, Default)]
pub struct Recording {
    /// What it answered to Capabilities.
    pub capabilities: Option<CapabilityResponse>,
    /// What it was asked for. gnmic keeps neither this nor the types of values, which are then JSON.
    pub request: Option<SubscriptionList>,
    /// Its notifications, in the order of their arrival.
    pub events: Vec<Event>,
    /// How many events came before the first sync, where that is known.
    pub initial_events: Option<usize>,
    /// The time of that sync.
    pub start: Option<i64>,
    /// The time at which the recording was stopped.
    pub end: Option<i64>,
    /// What was left out of the file's content, and why.
    pub warnings: Vec<String>,
}

/// One notification.
#[derive(Debug)]
pub struct Event {
    /// Nanoseconds since any fixed moment.
    pub time: i64,
    /// Where the file has it.
    pub place: FileLocation,
    /// The `Notification`, which takes far less room encoded.
    pub notification: Bytes,
}

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileLocation {
    /// A line, counted from 1.
    Line(usize),
    /// A byte, counted from 0.
    Offset(usize),
}

impl fmt::Display for FileLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Offset(offset) => write!(f, "offset {offset}"),
        }
    }
}

/// Why a file cannot be replayed.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct RecordingError {
    /// Where the error is.
    pub place: FileLocation,
    /// What it is.
    pub cause: String,
}

impl FileLocation {
    /// An error here.
    pub fn error(self, cause: impl fmt::Display) -> RecordingError {
        RecordingError { place: self, cause: cause.to_string() }
    }
}

impl Recording {
    /// Reads either kind of file, which it tells apart by content.
    pub fn read(bytes: &[u8]) -> Result<Self, RecordingError> {
        if bytes.starts_with(file::MAGIC) { file::read(bytes) } else { gnmic::read(bytes) }
    }
}
