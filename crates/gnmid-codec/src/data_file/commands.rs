//! Files of `set` and `delete` lines.

use std::collections::HashMap;

use gnmid_schema::{Path, Schema};
use gnmid_store::{Data, EditError, StateSource, Transaction, Tree};

use super::deletes::Deletes;
use super::error::ContentError;
use crate::Location;
use crate::cli::{self, Command, Line};

pub(super) struct Commands {
    config: Vec<Line>,
    state: Vec<Line>,
}

impl Commands {
    pub(super) fn parse(schema: &Schema, text: &str) -> Result<Self, ContentError> {
        let lines = cli::parse(schema, text)?;
        refuse_contradictions(schema, &lines)?;
        let is_state =
            |line: &Line| setting(line).is_some_and(|(path, _)| !schema[path.node()].config);
        let (state, config) = lines.into_iter().partition(is_state);
        Ok(Self { config, state })
    }

    pub(super) fn write_config(&self, transaction: &mut Transaction) -> Result<(), ContentError> {
        for line in &self.config {
            line.clone().apply(transaction)?;
        }
        Ok(())
    }

    pub(super) fn write_state(&self, tree: &mut Tree) -> Result<(), EditError> {
        for (path, data) in self.state.iter().filter_map(setting) {
            tree.update_state(path, data.clone(), StateSource::Client)?;
        }
        Ok(())
    }

    /// The first line that goes furthest along `path`.
    pub(super) fn locate(&self, path: &Path) -> Option<Location> {
        let locations = self.config.iter().chain(&self.state).filter_map(|line| {
            let steps = std::iter::zip(&setting(line)?.0.0, &path.0);
            let depth = steps
                .take_while(|(own, step)| {
                    own.node == step.node && (step.key.is_none() || own.key == step.key)
                })
                .count();
            (depth > 0).then_some(Location { depth, line: line.number })
        });
        locations.rev().max_by_key(|location| location.depth)
    }
}

fn setting(line: &Line) -> Option<(&Path, &Data)> {
    match &line.command {
        Command::Set(path, data) => Some((path, data)),
        Command::Delete(_) => None,
    }
}

/// A leaf with two values, and no `delete` between them, would lose the first without a word.
fn refuse_contradictions(schema: &Schema, lines: &[Line]) -> Result<(), ContentError> {
    let mut given = HashMap::new();
    let mut deletes = Deletes::default();
    for (index, line) in lines.iter().enumerate() {
        match &line.command {
            Command::Set(path, Data::Value(value)) => {
                if let Some((earlier, at)) = given.insert(path, (value, index))
                    && earlier != value
                    && deletes.last_of(path) < Some(at)
                {
                    let number = lines[at].number;
                    let cause =
                        format!("{}: line {number} gives it another value", path.text(schema));
                    return Err(ContentError(Some(line.number), cause));
                }
            }
            Command::Set(..) => {}
            Command::Delete(selector) => deletes.add(schema, selector, index),
        }
    }
    Ok(())
}
