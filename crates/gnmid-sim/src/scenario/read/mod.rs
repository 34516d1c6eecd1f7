//! Reading a scenario's file.
//!
//! The reader is not derived with serde, because many of its checks need a field's line together
//! with the schema or with another field, and values are decoded by the leaves that they go to.

mod context;
mod fields;
mod generators;
mod steps;

use std::path::Path;

use context::Context;
use fields::Field;
use gnmid_codec::Document;
use gnmid_schema::{Schema, decode_text};

use super::error::{Result, ScenarioError};
use super::{FaultInjector, Scenario};

const BOOLEANS: [(&str, bool); 4] =
    [("true", true), ("false", false), ("yes", true), ("no", false)];

impl Scenario {
    /// Reads a YAML file for a fleet that has so many `devices` in all its shards.
    pub fn read<F: FaultInjector>(
        file: &Path,
        schema: &Schema,
        devices: u32,
        has_simulator: bool,
    ) -> Result<Self> {
        let bytes = std::fs::read(file).map_err(|error| ScenarioError::new(None, error))?;
        let text =
            decode_text(&bytes).map_err(|error| ScenarioError::new(Some(error.line), error))?;
        let document = &Document::yaml(&text)?;
        let part =
            document.root().ok_or_else(|| ScenarioError::new(None, "the file holds no data"))?;
        let origin = schema.origin("").unwrap_or_else(|| schema.whole());
        let context =
            Context { schema, origin, document, devices, has_simulator, check_fault: F::check };
        let root = Field { name: "a scenario".into(), part };
        let fields = root.mapping(&["seed", "fill", "generators", "timeline"])?;

        let seed = fields.optional("seed", |seed| seed.whole_number(0))?;
        let mut scenario = Self { file: file.to_owned(), devices, seed, ..Self::default() };
        if fields.optional("fill", |fill| fill.keyword(&BOOLEANS))? == Some(true) {
            scenario.enable_filler(schema);
        }
        for item in fields.get("generators").into_iter().flat_map(Field::items) {
            scenario.generators.push(generators::read(&context, &item)?);
        }
        for item in fields.get("timeline").into_iter().flat_map(Field::items) {
            scenario.steps.push(steps::read(&context, &item)?);
        }
        Ok(scenario)
    }
}
