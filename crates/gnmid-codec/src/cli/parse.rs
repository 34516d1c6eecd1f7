//! Reading lines.

use std::cell::Cell;
use std::error::Error;

use gnmid_schema::{
    Input, Kind, Node, Origin, Path, PathText, Schema, Selector, Value, ValueError,
};
use gnmid_store::{Branch, Data, Transaction};
use serde_json::value::RawValue;

use crate::{DecodeError, Decoder, Problem};

/// A command, and where it stood.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    /// Counted from 1.
    pub number: usize,
    /// What it says.
    pub command: Command,
}

/// What a line says.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Lay this over what is at the path.
    Set(Path, Data),
    /// Remove what is selected.
    Delete(Selector),
}

/// A line that cannot be read or carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct LineError {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong with it.
    pub cause: String,
}

impl Line {
    /// Carries it out.
    pub fn apply(self, draft: &mut Transaction) -> Result<(), LineError> {
        let outcome = match self.command {
            Command::Set(path, data) => draft.update(&path, data),
            Command::Delete(selector) => draft.delete(&selector),
        };
        outcome.map_err(|error| LineError { line: self.number, cause: error.to_string() })
    }
}

/// The commands in `text`, in order. Blank lines are skipped, and a word that starts with `#`
/// starts a comment.
pub fn parse(schema: &Schema, text: &str) -> Result<Vec<Line>, LineError> {
    lines(schema, text, &Cell::default()).collect()
}

/// The same one at a time, adding to `visits` as [`Selector::counting`] does.
pub fn lines(
    schema: &Schema,
    text: &str,
    visits: &Cell<usize>,
) -> impl Iterator<Item = Result<Line, LineError>> {
    let origin = schema.whole();
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    lines.filter(|(_, line)| !is_blank(line)).map(move |(number, line)| {
        match command(schema, &origin, line.trim(), visits) {
            Ok(command) => Ok(Line { number, command }),
            Err(error) => Err(LineError { line: number, cause: error.to_string() }),
        }
    })
}

fn command(
    schema: &Schema,
    origin: &Origin,
    line: &str,
    visits: &Cell<usize>,
) -> Result<Command, Box<dyn Error>> {
    let (verb, rest) = first_word(line);
    if !matches!(verb, "set" | "delete") || is_blank(rest) {
        return Err(
            format!("expected `set <path> <value>` or `delete <path>`, found {line:?}").into()
        );
    }
    let (text, rest) = PathText::parse_start(rest.trim_start())?;
    let path_error = |error| format!("{text}: {error}");
    let (command, rest) = if verb == "delete" {
        let selector = Selector::counting(schema, origin, &text.0, visits).map_err(path_error)?;
        (Command::Delete(selector), rest)
    } else {
        let path = Path::resolve(schema, origin, &text.0).map_err(path_error)?;
        let (data, rest) = value(Decoder { schema, origin, path: &path }, rest.trim_start())?;
        (Command::Set(path, data), rest)
    };
    if !is_blank(rest) {
        let hint = "`set` takes one word or quoted text, and `delete` nothing";
        return Err(format!("{text}: {:?} is left over; {hint}", rest.trim()).into());
    }
    Ok(command)
}

/// Reads the value at the start of `text`, and returns what follows it.
fn value<'a>(decoder: Decoder<'_>, text: &'a str) -> Result<(Data, &'a str), DecodeError> {
    let Decoder { schema, path, .. } = decoder;
    let node = &schema[path.node()];
    if is_blank(text) {
        let data = match node.kind {
            Kind::Leaf(_) => schema.value(node, Input::Empty).ok().map(Data::Value),
            Kind::Container { .. } => Some(Data::Branch(Branch::default())),
            _ => path.key().map(|_| Data::Branch(Branch::default())),
        };
        return Ok((data.ok_or_else(|| decoder.error(Problem::NoValue))?, text));
    }
    if node.leaf().is_none() || text.starts_with(JSON_STARTS) {
        let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
        let json = values.next().ok_or_else(|| decoder.error(Problem::NoValue))?;
        let json = json.map_err(|error| decoder.error(Problem::Json(error.to_string())))?;
        return Ok((decoder.json(json.get())?, &text[values.byte_offset()..]));
    }
    let (word, rest) = first_word(text);
    let value = read_word(schema, node, word).and_then(|value| match node.kind {
        Kind::LeafList(_) => schema.leaf_list(node, vec![value]),
        _ => Ok(value),
    });
    Ok((Data::Value(value.map_err(|error| decoder.error(error.into()))?), rest))
}

/// A value that starts with one of these is JSON, not a word.
pub(super) const JSON_STARTS: [char; 3] = ['"', '[', '{'];

/// In a union, a word that looks like a number or a boolean is one, if it can be.
pub(super) fn read_word(schema: &Schema, node: &Node, word: &str) -> Result<Value, ValueError> {
    let input = match word.parse() {
        Ok(flag) => Input::Bool(flag),
        Err(_) if word.parse::<serde_json::Number>().is_ok() => Input::Number(word),
        Err(_) => Input::Text(word),
    };
    // Base64 may be all digits.
    schema.value(node, input).or_else(|error| schema.value(node, Input::Text(word)).or(Err(error)))
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

fn is_blank(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|first| first == '#')
}
