//! Comparing what arrived with what a case expects.

use std::collections::HashMap;

use yaml_serde::{Mapping, Value};

use crate::Result;
use crate::messages::{items, tag_of};

/// The member that lets a mapping have others than those listed.
const AND_MORE: &str = "...";
/// A notification's time, which a case may leave out.
const TIME: &str = "at";
const MAX_SHOWN_BYTES: usize = 4_000;

/// Remembers the values that `!save` has named.
#[derive(Default)]
pub(crate) struct Matcher {
    saved: HashMap<Value, Value>,
}

impl Matcher {
    /// A single expected item needs no list around it.
    pub(crate) fn check_list(&mut self, what: &str, wanted: &Value, got: Vec<Value>) -> Result {
        self.check(what, &items(wanted).to_vec().into(), &got.into())
    }

    pub(crate) fn check(&mut self, what: &str, wanted: &Value, got: &Value) -> Result {
        if self.matches(wanted, got) {
            return Ok(());
        }
        Err(format!("{what} should be\n{}but is\n{}", shown(wanted), shown(got)).into())
    }

    fn matches(&mut self, wanted: &Value, got: &Value) -> bool {
        match (wanted, got) {
            (Value::Tagged(_), _) => self.matches_tag(wanted, got).unwrap_or(false),
            (Value::Sequence(wanted), Value::Sequence(got)) => {
                wanted.len() == got.len()
                    && std::iter::zip(wanted, got).all(|(wanted, got)| self.matches(wanted, got))
            }
            (Value::Mapping(wanted), Value::Mapping(got)) => self.matches_members(wanted, got),
            _ => wanted == got,
        }
    }

    fn matches_members(&mut self, wanted: &Mapping, got: &Mapping) -> bool {
        let is_allowed =
            |key: &Value| wanted.contains_key(key) || wanted.contains_key(AND_MORE) || key == TIME;
        got.keys().all(is_allowed)
            && wanted
                .iter()
                .filter(|(key, _)| **key != AND_MORE)
                .all(|(key, wanted)| got.get(key).is_some_and(|got| self.matches(wanted, got)))
    }

    fn matches_tag(&mut self, wanted: &Value, got: &Value) -> Option<bool> {
        let (tag, inner) = tag_of(wanted)?;
        Some(match tag.as_str() {
            "any" => true,
            "save" => {
                self.saved.insert(inner.clone(), got.clone());
                true
            }
            "same" => self.saved.get(inner)? == got,
            "above" => got.as_f64()? > self.saved.get(inner).unwrap_or(inner).as_f64()?,
            "between" => (inner[0].as_f64()?..=inner[1].as_f64()?).contains(&got.as_f64()?),
            "has" => items(inner)
                .iter()
                .all(|wanted| items(got).iter().any(|got| self.matches(wanted, got))),
            "error" => {
                let (_, status) = tag_of(got).filter(|(tag, _)| tag == "error")?;
                let (code, parts) = items(inner).split_first()?;
                let message = status[1].as_str()?;
                let is_said =
                    |part: &Value| part.as_str().is_some_and(|part| message.contains(part));
                *code == status[0] && parts.iter().flat_map(items).all(is_said)
            }
            _ => tag_of(got).is_some_and(|(own, got)| own == tag && self.matches(inner, got)),
        })
    }
}

pub(crate) fn shown(value: &Value) -> String {
    let text = yaml_serde::to_string(value).unwrap_or_else(|_| format!("{value:?}"));
    let text: String = text.chars().take(MAX_SHOWN_BYTES).collect();
    text.lines().map(|line| format!("    {line}\n")).collect()
}
