//! Files of `set` and `delete` lines.

use std::collections::HashMap;

use gnmid_codec::Location;
use gnmid_codec::cli::{self, Command, Line, LineError};
use gnmid_schema::{Path, Schema, Selector, Step};
use gnmid_store::{Data, Transaction};

use super::Fault;

pub(super) struct Script {
    config: Vec<Line>,
    state: Vec<Line>,
}

impl From<LineError> for Fault {
    fn from(error: LineError) -> Self {
        Self(Some(error.line), error.kind.to_string())
    }
}

impl Script {
    pub(super) fn parse(schema: &Schema, text: &str) -> Result<Self, Fault> {
        let lines = cli::parse(schema, text)?;
        refuse_contradictions(schema, &lines)?;
        let is_state =
            |line: &Line| setting(line).is_some_and(|(path, _)| !schema[path.node()].config);
        let (state, config) = lines.into_iter().partition(is_state);
        Ok(Self { config, state })
    }

    pub(super) fn write_config(&self, transaction: &mut Transaction) -> Result<(), Fault> {
        Ok(self.config.iter().try_for_each(|line| line.clone().apply(transaction))?)
    }

    pub(super) fn state(&self) -> impl Iterator<Item = (&Path, &Data)> {
        self.state.iter().filter_map(setting)
    }

    /// The first line that goes furthest along `path`.
    pub(super) fn locate(&self, path: &Path) -> Option<Location> {
        let places = self.config.iter().chain(&self.state).filter_map(|line| {
            let steps = std::iter::zip(&setting(line)?.0.0, &path.0);
            let depth = steps
                .take_while(|(own, step)| {
                    own.node == step.node && (step.key.is_none() || own.key == step.key)
                })
                .count();
            (depth > 0).then_some(Location { depth, line: line.number })
        });
        places.rev().max_by_key(|place| place.depth)
    }
}

fn setting(line: &Line) -> Option<(&Path, &Data)> {
    match &line.command {
        Command::Set(path, data) => Some((path, data)),
        Command::Delete(_) => None,
    }
}

/// A leaf with two values, and no `delete` between them, would lose the first without a word.
fn refuse_contradictions(schema: &Schema, lines: &[Line]) -> Result<(), Fault> {
    let mut given = HashMap::new();
    for line in lines {
        match &line.command {
            Command::Set(path, Data::Value(value)) => {
                match given.insert(path, (value, line.number)) {
                    Some((earlier, number)) if earlier != value => {
                        let cause =
                            format!("{}: line {number} gives it another value", path.text(schema));
                        return Err(Fault(Some(line.number), cause));
                    }
                    _ => {}
                }
            }
            Command::Set(..) => {}
            Command::Delete(selector) => given.retain(|path, _| !covers(selector, &path.0)),
        }
    }
    Ok(())
}

fn covers(selector: &Selector, steps: &[Step]) -> bool {
    let Some((step, rest)) = steps.split_first() else { return false };
    selector.edges.iter().any(|edge| {
        edge.node == step.node
            && step.key.as_ref().is_none_or(|key| edge.keys.matches(key))
            && (edge.is_last() || covers(&edge.next, rest))
    })
}
