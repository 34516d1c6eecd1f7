//! What is left out of gnmic's output, and the warnings that say so.

use crate::recording::{FileLocation, RecordingError};

/// Any further places are only counted.
const MAX_WARNINGS: usize = 100;

#[derive(Default)]
pub(super) struct Skipped {
    places: Vec<Place>,
    unlisted: usize,
    /// The first document that could not be read, which explains a file with nothing usable.
    pub(super) first_error: Option<RecordingError>,
}

struct Place {
    line: usize,
    last_line: usize,
    /// None for lines that are not JSON.
    warning: Option<String>,
}

impl Skipped {
    pub(super) fn other_line(&mut self, line: usize) {
        match self.places.last_mut() {
            Some(run) if run.warning.is_none() && run.last_line + 1 == line => run.last_line = line,
            _ => self.add(line, None),
        }
    }

    pub(super) fn document(&mut self, line: usize, cause: &str) {
        self.first_error.get_or_insert_with(|| FileLocation::Line(line).error(cause));
        self.add(line, Some(format!("skipped a message: {cause}")));
    }

    pub(super) fn cut_short(&mut self, line: usize) {
        self.add(line, Some("the file is cut short, and is replayed up to there".to_owned()));
    }

    fn add(&mut self, line: usize, warning: Option<String>) {
        if self.places.len() < MAX_WARNINGS {
            self.places.push(Place { line, last_line: line, warning });
        } else {
            self.unlisted += 1;
        }
    }

    pub(super) fn warnings(self) -> Vec<String> {
        let warning = |Place { line, last_line, warning }| match warning {
            Some(warning) => format!("line {line}: {warning}"),
            None if line == last_line => format!("line {line}: skipped what is not JSON"),
            None => format!("line {line}: skipped what is not JSON, up to line {last_line}"),
        };
        let mut warnings: Vec<_> = self.places.into_iter().map(warning).collect();
        if self.unlisted > 0 {
            warnings.push(format!("skipped {} more lines or messages", self.unlisted));
        }
        warnings
    }
}
