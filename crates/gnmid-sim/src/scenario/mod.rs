//! Scenarios: generators, a timeline, the filler and the seed.

mod backend;
mod dry_run;
mod generator;
mod parents;
mod read;
mod step;
mod timeline;

use std::path::PathBuf;
use std::sync::Arc;

use generator::Generator;
use gnmid_codec::{DecodeError, Problem};
use gnmid_schema::Schema;
use gnmid_store::Tree;
use step::Step;
pub use timeline::FaultInjector;

use crate::filler::{FillCoverage, Survey};
use crate::hash::SeededHash;

/// The made-up data and events of a whole fleet. The default adds nothing to a device.
#[derive(Debug, Default)]
pub struct Scenario {
    file: PathBuf,
    /// How many devices the file was read for, in all shards.
    devices: u32,
    seed: Option<u64>,
    /// Set if the models are to be filled.
    filled: Option<Arc<Survey>>,
    generators: Vec<Generator>,
    steps: Vec<Step>,
}

impl Scenario {
    /// Sets the seed of every made-up value. The simulator's time then advances in whole seconds.
    pub fn set_seed(&mut self, seed: u64) {
        self.seed = Some(seed);
    }

    /// Turns on the filler, which makes up valid data for all of `schema`.
    pub fn enable_filler(&mut self, schema: &Schema) {
        self.filled.get_or_insert_with(|| Arc::new(Survey::of(schema)));
    }

    /// Tries the timeline on the `tree` that the devices start with, and logs how much of that the
    /// filler has filled.
    pub fn check(&self, tree: &Tree) -> Result<()> {
        dry_run::check(&self.steps, self.devices, tree)?;
        if self.filled.is_some() {
            FillCoverage::of(tree).log(tree.schema());
        }
        Ok(())
    }

    fn hash(&self) -> SeededHash {
        SeededHash::new(self.seed.unwrap_or(0))
    }
}

/// A mistake in a scenario's file.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct ScenarioError {
    /// The line that has it, if one does.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

type Result<T, E = ScenarioError> = std::result::Result<T, E>;

impl ScenarioError {
    fn new(line: Option<usize>, cause: impl ToString) -> Self {
        Self { line, cause: cause.to_string() }
    }
}

impl From<DecodeError> for ScenarioError {
    fn from(error: DecodeError) -> Self {
        match *error.problem {
            Problem::Yaml(_) => Self::new(error.line, error.problem),
            _ => Self::new(error.line, error),
        }
    }
}
