//! Reading a scenario's YAML, with a line for every complaint.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::time::Duration;

use gnmid_codec::{DecodeError, Decoder, Document, Part, Problem};
use gnmid_device::Fleet;
use gnmid_schema::{Origin, Path, PathText, Schema, Selector, Suggestion};
use gnmid_store::Data;

/// Longer times could overflow a clock.
const LONGEST: Duration = Duration::from_secs(10 * 366 * 24 * 3600);
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);
/// Beyond any 64-bit leaf, and far from overflowing in sums.
const LARGEST: f64 = 1e20;

/// What is wrong in a scenario, and on which line.
#[derive(Debug)]
pub(super) struct Flaw(pub(super) Option<usize>, pub(super) String);

pub(super) type Read<T> = Result<T, Flaw>;

impl From<DecodeError> for Flaw {
    fn from(error: DecodeError) -> Self {
        match *error.problem {
            Problem::Yaml(_) => Self(error.line, error.problem.to_string()),
            _ => Self(error.line, error.to_string()),
        }
    }
}

/// What a scenario is read against.
pub(super) struct Setting<'a> {
    pub(super) schema: &'a Schema,
    pub(super) origin: Origin,
    pub(super) document: &'a Document,
    /// In the whole fleet.
    pub(super) devices: u32,
    pub(super) has_simulator: bool,
}

/// A value, and the name that it goes by.
#[derive(Clone)]
pub(super) struct Field<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) part: Part<'a>,
}

/// The members of a mapping, all of them known and given once.
pub(super) struct Fields<'a> {
    pub(super) whole: Field<'a>,
    members: Vec<Field<'a>>,
}

impl<'a> Field<'a> {
    pub(super) fn flaw(&self, cause: impl Display) -> Flaw {
        Flaw(self.part.line(), format!("{}: {cause}", self.name))
    }

    pub(super) fn is_null(&self) -> bool {
        self.part.text() == "null"
    }

    /// The members of a mapping, whatever their names. Nothing at all is an empty one.
    pub(super) fn members(&self) -> Read<Vec<Self>> {
        let members = self.part.members().or_else(|| self.is_null().then(Vec::new));
        let members = members.ok_or_else(|| self.flaw("expected a mapping"))?;
        let members: Vec<_> = members.into_iter().map(|(name, part)| Self { name, part }).collect();
        let mut seen = BTreeSet::new();
        match members.iter().find(|member| !seen.insert(&member.name)) {
            Some(second) => Err(second.flaw("is given twice")),
            None => Ok(members),
        }
    }

    pub(super) fn fields(&self, known: &[&str]) -> Read<Fields<'a>> {
        let members = self.members()?;
        if let Some(other) = members.iter().find(|member| !known.contains(&&*member.name)) {
            let suggestion = Suggestion::among(&other.name, known.iter().copied());
            let (name, known) = (&self.name, known.join(", "));
            return Err(other.flaw(format!("unknown in {name}, which takes {known}{suggestion}")));
        }
        Ok(Fields { whole: self.clone(), members })
    }

    /// A list's items. A list of one needs no brackets.
    pub(super) fn items(&self) -> Vec<Self> {
        let alone = || if self.is_null() { Vec::new() } else { vec![self.part] };
        let items = self.part.items().unwrap_or_else(alone);
        items.into_iter().map(|part| Self { name: self.name.clone(), part }).collect()
    }

    pub(super) fn text(&self) -> Read<String> {
        match serde_json::from_str(self.part.text()) {
            Ok(serde_json::Value::String(text)) => Ok(text),
            Ok(serde_json::Value::Number(_) | serde_json::Value::Bool(_)) => {
                Ok(self.part.text().to_owned())
            }
            _ => Err(self.flaw("expected a single value")),
        }
    }

    pub(super) fn word<T: Copy>(&self, known: &[(&str, T)]) -> Read<T> {
        let given = self.text()?;
        known.iter().find(|(word, _)| *word == given).map(|&(_, meant)| meant).ok_or_else(|| {
            let words: Vec<_> = known.iter().map(|&(word, _)| word).collect();
            self.flaw(format!("{given:?} is not one of {}", words.join(", ")))
        })
    }

    pub(super) fn number(&self) -> Read<f64> {
        self.number_within(-LARGEST, LARGEST)
    }

    pub(super) fn amount(&self) -> Read<f64> {
        self.number_within(0.0, LARGEST)
    }

    pub(super) fn number_within(&self, least: f64, most: f64) -> Read<f64> {
        let text = self.text()?;
        match text.replace('_', "").parse::<f64>() {
            Ok(number) if number < least => Err(self.flaw(format!("{text} is below {least}"))),
            Ok(number) if number > most => Err(self.flaw(format!("{text} is above {most}"))),
            Ok(number) if !number.is_nan() => Ok(number),
            _ => Err(self.flaw(format!("{text:?} is not a number"))),
        }
    }

    pub(super) fn count(&self, least: u64) -> Read<u64> {
        let text = self.text()?;
        let count = text.replace('_', "").parse().ok().filter(|&count| count >= least);
        count.ok_or_else(|| self.flaw(format!("{text:?} is not a whole number from {least} up")))
    }

    pub(super) fn duration(&self) -> Read<Duration> {
        let text = self.text()?;
        match humantime::parse_duration(&text) {
            Ok(time) if time <= LONGEST => Ok(time),
            Ok(_) => Err(self.flaw(format!("{text} is over ten years"))),
            Err(_) => Err(self.flaw(format!("{text:?} is not a time, such as 500ms, 5s or 1m30s"))),
        }
    }

    /// The time between repeats.
    pub(super) fn period(&self) -> Read<Duration> {
        let period = Some(self.duration()?).filter(|&period| period >= SHORTEST_PERIOD);
        period.ok_or_else(|| self.flaw(format!("must be at least {SHORTEST_PERIOD:?}")))
    }
}

impl<'a> Fields<'a> {
    pub(super) fn get(&self, name: &str) -> Option<&Field<'a>> {
        self.members.iter().find(|member| member.name == name)
    }

    pub(super) fn need(&self, name: &str) -> Read<&Field<'a>> {
        self.get(name).ok_or_else(|| self.whole.flaw(format!("{name} is missing")))
    }

    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Field<'a>) -> Read<T>,
    ) -> Read<Option<T>> {
        self.get(name).map(read).transpose()
    }

    /// The only member that is among `kinds`.
    pub(super) fn one_of(&self, kinds: &[&str]) -> Read<&Field<'a>> {
        let mut given = self.members.iter().filter(|member| kinds.contains(&&*member.name));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(second)) => {
                Err(second.flaw(format!("needs an item of its own, apart from {}", first.name)))
            }
            _ => Err(self.whole.flaw(format!("an item needs one of {}", kinds.join(", ")))),
        }
    }
}

impl Setting<'_> {
    /// What the path `text`, which `field` has, selects.
    pub(super) fn select(&self, text: &str, field: &Field<'_>) -> Read<Selector> {
        let flaw = |cause| Flaw(field.part.line(), cause);
        let PathText(elems) = text.parse::<PathText>().map_err(|error| flaw(error.to_string()))?;
        Selector::new(self.schema, &self.origin, &elems)
            .map_err(|error| flaw(format!("{text}: {error}")))
    }

    pub(super) fn data(&self, path: &Path, field: &Field<'_>) -> Read<Data> {
        let decoder = Decoder { schema: self.schema, origin: &self.origin, path };
        Ok(self.document.decode_part(decoder, field.part)?)
    }

    /// The numbers of devices that are given by name, or as `device2..device9`.
    pub(super) fn devices(&self, field: &Field<'_>) -> Read<BTreeSet<u32>> {
        let mut numbers = BTreeSet::new();
        for item in field.items() {
            let number = |name: &str| {
                let number = name.trim_start_matches(char::is_alphabetic).parse().ok();
                let is_known = |&number: &u32| {
                    (1..=self.devices).contains(&number) && Fleet::name_of(number) == name
                };
                number.filter(is_known).ok_or_else(|| {
                    let last = Fleet::name_of(self.devices);
                    item.flaw(format!(
                        "there is no {name:?}: with these --devices the last is {last}"
                    ))
                })
            };
            let text = item.text()?;
            let (first, last) = text.split_once("..").unwrap_or((&text, &text));
            let range = number(first.trim())?..=number(last.trim())?;
            if range.is_empty() {
                return Err(item.flaw(format!("{text} runs backwards")));
            }
            numbers.extend(range);
        }
        if numbers.is_empty() { Err(field.flaw("names no device")) } else { Ok(numbers) }
    }
}
