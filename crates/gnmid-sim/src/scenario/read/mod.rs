//! Reading a scenario's file.
//!
//! The reader is not derived with serde, because many of its checks need a field's line together
//! with the schema or with another field, and values are decoded by the leaves that they go to.

mod fields;
mod generators;
mod steps;

use std::collections::BTreeSet;
use std::error::Error;

use fields::Field;
use gnmid_codec::{Decoder, Document};
use gnmid_device::Fleet;
use gnmid_schema::{Origin, Path, PathText, Schema, Selector, read_text};
use gnmid_store::Data;

use super::{FaultInjector, Result, Scenario, ScenarioError};

const BOOLEANS: [(&str, bool); 4] =
    [("true", true), ("false", false), ("yes", true), ("no", false)];

/// What a scenario is read against.
struct Context<'a> {
    schema: &'a Schema,
    origin: Origin,
    document: &'a Document,
    /// The number of devices in the whole fleet.
    devices: u32,
    has_simulator: bool,
    check_fault: fn(&str) -> Result<(), Box<dyn Error>>,
}

impl Scenario {
    /// Reads a YAML file for a fleet that has this many `devices` in all its shards.
    pub fn read<F: FaultInjector>(
        file: &std::path::Path,
        schema: &Schema,
        devices: u32,
        has_simulator: bool,
    ) -> Result<Self> {
        let text = read_text(file).map_err(|error| ScenarioError::new(error.line(), error))?;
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

impl Context<'_> {
    /// What the path `text` selects. An error gets the line of `field`.
    fn select(&self, text: &str, field: &Field<'_>) -> Result<Selector> {
        let line = field.part.line();
        let PathText(elems) = text.parse().map_err(|error| ScenarioError::new(line, error))?;
        Selector::new(self.schema, &self.origin, &elems)
            .map_err(|error| ScenarioError::new(line, format!("{text}: {error}")))
    }

    fn data(&self, path: &Path, field: &Field<'_>) -> Result<Data> {
        let decoder = Decoder { schema: self.schema, origin: &self.origin, path };
        Ok(self.document.decode_part(decoder, field.part)?)
    }

    /// The numbers of devices that are given by name, or as `device2..device9`.
    fn devices(&self, field: &Field<'_>) -> Result<BTreeSet<u32>> {
        let mut numbers = BTreeSet::new();
        for item in field.items() {
            let text = item.text()?;
            let (first, last) = text.split_once("..").unwrap_or((&text, &text));
            let range = self.device(first.trim(), &item)?..=self.device(last.trim(), &item)?;
            if range.is_empty() {
                return Err(item.error(format!("{text} runs backwards")));
            }
            numbers.extend(range);
        }
        if numbers.is_empty() { Err(field.error("names no device")) } else { Ok(numbers) }
    }

    fn device(&self, name: &str, field: &Field<'_>) -> Result<u32> {
        if let Ok(number) = name.trim_start_matches(char::is_alphabetic).parse()
            && (1..=self.devices).contains(&number)
            && Fleet::name_of(number) == name
        {
            return Ok(number);
        }
        let last = Fleet::name_of(self.devices);
        Err(field.error(format!("there is no {name:?}: with these --devices the last is {last}")))
    }
}
