//! Reading YAML's values, with a line for every error.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::time::Duration;

use gnmid_codec::Part;
use gnmid_schema::Suggestion;

use crate::scenario::{Result, ScenarioError};

/// Longer times could overflow a clock.
const LONGEST: Duration = Duration::from_secs(10 * 366 * 24 * 3600);
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);
/// Beyond any 64-bit leaf, and far from overflowing in sums.
pub(super) const LARGEST: f64 = 1e20;

/// A value, and its name for error messages.
#[derive(Clone)]
pub(super) struct Field<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) part: Part<'a>,
}

/// The members of a mapping, all of them known and given once.
pub(super) struct Mapping<'a> {
    pub(super) field: Field<'a>,
    members: Vec<Field<'a>>,
}

impl<'a> Field<'a> {
    pub(super) fn error(&self, cause: impl Display) -> ScenarioError {
        ScenarioError::new(self.part.line(), format!("{}: {cause}", self.name))
    }

    fn is_null(&self) -> bool {
        self.part.text() == "null"
    }

    /// The members of a mapping, whatever their names. A null counts as an empty mapping.
    pub(super) fn members(&self) -> Result<Vec<Self>> {
        let members = self.part.members().or_else(|| self.is_null().then(Vec::new));
        let members = members.ok_or_else(|| self.error("expected a mapping"))?;
        let members: Vec<_> = members.into_iter().map(|(name, part)| Self { name, part }).collect();
        let mut seen = BTreeSet::new();
        match members.iter().find(|member| !seen.insert(&member.name)) {
            Some(second) => Err(second.error("is given twice")),
            None => Ok(members),
        }
    }

    pub(super) fn mapping(&self, known: &[&str]) -> Result<Mapping<'a>> {
        let members = self.members()?;
        if let Some(other) = members.iter().find(|member| !known.contains(&&*member.name)) {
            let suggestion = Suggestion::among(&other.name, known.iter().copied());
            let name = &self.name;
            let known = known.join(", ");
            return Err(other.error(format!("unknown in {name}, which takes {known}{suggestion}")));
        }
        Ok(Mapping { field: self.clone(), members })
    }

    /// A list's items. A list of one needs no brackets.
    pub(super) fn items(&self) -> Vec<Self> {
        let alone = || if self.is_null() { Vec::new() } else { vec![self.part] };
        let items = self.part.items().unwrap_or_else(alone);
        items.into_iter().map(|part| Self { name: self.name.clone(), part }).collect()
    }

    pub(super) fn text(&self) -> Result<String> {
        match serde_json::from_str(self.part.text()) {
            Ok(serde_json::Value::String(text)) => Ok(text),
            Ok(serde_json::Value::Number(_) | serde_json::Value::Bool(_)) => {
                Ok(self.part.text().to_owned())
            }
            _ => Err(self.error("expected a single value")),
        }
    }

    pub(super) fn keyword<T: Copy>(&self, known: &[(&str, T)]) -> Result<T> {
        let given = self.text()?;
        known.iter().find(|(word, _)| *word == given).map(|&(_, meant)| meant).ok_or_else(|| {
            let words: Vec<_> = known.iter().map(|&(word, _)| word).collect();
            self.error(format!("{given:?} is not one of {}", words.join(", ")))
        })
    }

    pub(super) fn non_negative(&self) -> Result<f64> {
        self.number_within(0.0, LARGEST)
    }

    pub(super) fn number_within(&self, least: f64, most: f64) -> Result<f64> {
        let text = self.text()?;
        match text.replace('_', "").parse::<f64>() {
            Ok(number) if number < least => Err(self.error(format!("{text} is below {least}"))),
            Ok(number) if number > most => Err(self.error(format!("{text} is above {most}"))),
            Ok(number) if !number.is_nan() => Ok(number),
            _ => Err(self.error(format!("{text:?} is not a number"))),
        }
    }

    pub(super) fn whole_number(&self, least: u64) -> Result<u64> {
        let text = self.text()?;
        match text.replace('_', "").parse() {
            Ok(number) if number >= least => Ok(number),
            _ => Err(self.error(format!("{text:?} is not a whole number from {least} up"))),
        }
    }

    pub(super) fn duration(&self) -> Result<Duration> {
        let text = self.text()?;
        match humantime::parse_duration(&text) {
            Ok(time) if time <= LONGEST => Ok(time),
            Ok(_) => Err(self.error(format!("{text} is over ten years"))),
            Err(_) => {
                Err(self.error(format!("{text:?} is not a time, such as 500ms, 5s or 1m30s")))
            }
        }
    }

    /// The time between repeats.
    pub(super) fn period(&self) -> Result<Duration> {
        match self.duration()? {
            period if period >= SHORTEST_PERIOD => Ok(period),
            _ => Err(self.error(format!("must be at least {SHORTEST_PERIOD:?}"))),
        }
    }
}

impl<'a> Mapping<'a> {
    pub(super) fn get(&self, name: &str) -> Option<&Field<'a>> {
        self.members.iter().find(|member| member.name == name)
    }

    pub(super) fn required(&self, name: &str) -> Result<&Field<'a>> {
        self.get(name).ok_or_else(|| self.field.error(format!("{name} is missing")))
    }

    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).map(read).transpose()
    }

    /// The only member that is among `kinds`.
    pub(super) fn one_of(&self, kinds: &[&str]) -> Result<&Field<'a>> {
        let mut given = self.members.iter().filter(|member| kinds.contains(&&*member.name));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(second)) => {
                Err(second.error(format!("needs an item of its own, apart from {}", first.name)))
            }
            _ => Err(self.field.error(format!("an item needs one of {}", kinds.join(", ")))),
        }
    }
}
