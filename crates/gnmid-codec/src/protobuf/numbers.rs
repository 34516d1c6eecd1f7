//! Field numbers: hashed, unless the model gives them.

use std::sync::Arc;

use gnmid_schema::{CODEGEN_EXTENSIONS, FIELD_NUMBER_OFFSET, Node, Schema};

use super::build::Builder;
use super::mapping::MessageId;
use super::names::tag;
use super::{Mapping, Options};

/// Hashed numbers keep clear of these.
const EXPLICIT_NUMBERS: std::ops::RangeInclusive<u32> = 1..=1000;

/// A `field-number` that cannot be honoured. The field has the number that it would without it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {cause}; its protobuf number is hashed instead")]
pub struct IgnoredNumber {
    path: String,
    cause: String,
}

/// Those of the messages that go on the wire. It costs little if the models number no field.
pub fn ignored_field_numbers(schema: &Arc<Schema>) -> Vec<IgnoredNumber> {
    if schema.nodes().iter().all(|node| written_number(node).is_none()) {
        return Vec::new();
    }
    Mapping::build(schema.clone(), Options::default()).ignored_numbers
}

fn written_number(node: &Node) -> Option<&str> {
    node.extension(CODEGEN_EXTENSIONS, "field-number")
}

impl Builder<'_> {
    /// The number for the field of `node` in `message`, given its hash path.
    pub(super) fn number(&mut self, message: MessageId, node: &Node, path: &str) -> u32 {
        match written_number(node).map(|written| self.explicit_number(message, node, written)) {
            Some(Ok(number)) => return number,
            Some(Err(cause)) => {
                let path = self.schema.schema_path(node.id);
                self.ignored_numbers.push(IgnoredNumber { path, cause });
            }
            None => {}
        }
        self.hashed_number(message, path)
    }

    /// The hash of `text`, or its next retry that `message` has not used.
    pub(super) fn hashed_number(&self, message: MessageId, text: &str) -> u32 {
        let taken = self.numbers.get(&message);
        tag(text, |number| taken.is_some_and(|taken| taken.contains(&number)))
    }

    fn explicit_number(
        &self,
        message: MessageId,
        node: &Node,
        written: &str,
    ) -> Result<u32, String> {
        let parse = |what: &str, text: &str| {
            text.trim()
                .parse::<u32>()
                .map_err(|_| format!("the {what} {text:?} is not a whole number"))
        };
        let mut number = parse("field-number", written)?;
        for used in &node.extensions {
            if used.name == FIELD_NUMBER_OFFSET && used.module == CODEGEN_EXTENSIONS {
                number = number.saturating_add(parse(FIELD_NUMBER_OFFSET, &used.argument)?);
            }
        }
        if !EXPLICIT_NUMBERS.contains(&number) {
            return Err(format!("the field-number comes to {number}, outside 1..1000"));
        }
        // Without a fake root, top-level nodes share no message.
        let fields = &self.messages[message.0].fields;
        match fields.iter().find(|field| field.number == number) {
            Some(other) if self.options.generates(message) => {
                let other = self.schema.schema_path(other.node);
                Err(format!("the field-number comes to {number}, as does that of {other}"))
            }
            _ => Ok(number),
        }
    }
}
