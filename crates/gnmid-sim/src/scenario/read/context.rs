//! Reading the fields that refer to the models or to the fleet.

use std::collections::BTreeSet;
use std::error::Error;

use gnmid_codec::{Decoder, Document};
use gnmid_device::Fleet;
use gnmid_schema::{Origin, Path, PathText, Schema, Selector};
use gnmid_store::Data;

use super::fields::Field;
use crate::scenario::error::{Result, ScenarioError};

/// What a scenario is read against.
pub(super) struct Context<'a> {
    pub(super) schema: &'a Schema,
    pub(super) origin: Origin,
    pub(super) document: &'a Document,
    /// How many the whole fleet has.
    pub(super) devices: u32,
    pub(super) has_simulator: bool,
    pub(super) check_fault: fn(&str) -> Result<(), Box<dyn Error>>,
}

impl Context<'_> {
    /// What the path `text` selects. An error gets the line of `field`.
    pub(super) fn select(&self, text: &str, field: &Field<'_>) -> Result<Selector> {
        let line = field.part.line();
        let PathText(elems) = text.parse().map_err(|error| ScenarioError::new(line, error))?;
        Selector::new(self.schema, &self.origin, &elems)
            .map_err(|error| ScenarioError::new(line, format!("{text}: {error}")))
    }

    pub(super) fn data(&self, path: &Path, field: &Field<'_>) -> Result<Data> {
        let decoder = Decoder { schema: self.schema, origin: &self.origin, path };
        Ok(self.document.decode_part(decoder, field.part)?)
    }

    /// The numbers of devices that are given by name, or as `device2..device9`.
    pub(super) fn devices(&self, field: &Field<'_>) -> Result<BTreeSet<u32>> {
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
