//! Choosing a recording to serve, and loading it.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use gnmid_replay::RecordingSource;
use gnmid_replay::recording::{FileLocation, MAX_BYTES, Recording, RecordingError};

use crate::Error;

/// A recording for [`Builder::replay`](crate::Builder::replay), and how to play it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Replay {
    file: PathBuf,
    speed: f64,
    loops: bool,
}

impl Replay {
    /// A file that `gnmid record` wrote, or gnmic's JSON output, played once at its own speed.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self { file: file.into(), speed: 1.0, loops: false }
    }

    /// Plays it this many times as fast: from 0.001 to 1,000,000.
    pub fn speed(self, speed: f64) -> Self {
        Self { speed, ..self }
    }

    /// Whether it starts again at its end.
    pub fn looping(self, loops: bool) -> Self {
        Self { loops, ..self }
    }

    pub(crate) fn load(&self) -> Result<RecordingSource, Error> {
        if !RecordingSource::SPEEDS.contains(&self.speed) {
            let (speed, (least, most)) = (self.speed, RecordingSource::SPEEDS.into_inner());
            let cause = format!("the speed {speed} is not from {least} to {most}");
            return Err(self.error(None, cause));
        }
        let mut bytes = Vec::new();
        let read =
            File::open(&self.file).and_then(|it| it.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|error| self.error(None, error))? as u64 > MAX_BYTES {
            return Err(self.error(None, format!("a recording may have {MAX_BYTES} bytes at most")));
        }
        let bad = |error: RecordingError| match error.place {
            FileLocation::Line(line) => self.error(Some(line), error.cause),
            FileLocation::Offset(_) => self.error(None, error),
        };
        let recording = Recording::read(&bytes).map_err(bad)?;
        drop(bytes);
        for warning in &recording.warnings {
            tracing::warn!("{}: {warning}", self.file.display());
        }
        RecordingSource::new(recording, self.speed, self.loops).map_err(bad)
    }

    pub(crate) fn error(&self, line: Option<usize>, cause: impl ToString) -> Error {
        Error::in_file(&self.file, line, cause)
    }
}
