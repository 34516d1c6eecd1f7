//! YAML, rewritten as JSON with everything on the line that it had.
//!
//! The JSON reader then serves both. Nothing is lost on the way: a scalar keeps its text, whatever
//! YAML would take it for, and a key that is given twice stays so for that reader to refuse.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use gnmid_schema::{Input, Node, Schema, Value, ValueError};
use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};
use serde::de::IgnoredAny;

use crate::{DecodeError, Problem};

type Result<T, E = DecodeError> = std::result::Result<T, E>;

const MAX_DEPTH: usize = 128;
/// How many bytes aliases may add in all, since nesting them multiplies.
const MAX_REPEATED_BYTES: usize = 64 << 20;
const MERGE_KEY: &str = "<<";

/// The JSON for a YAML document, and how to read its scalars.
pub(crate) fn to_json(text: &str) -> Result<(String, Scalars)> {
    let events = Parser::new_from_str(text);
    let mut builder = Builder { events, anchors: HashMap::new(), repeated_bytes: 0 };
    let mut writer =
        Writer { json: String::with_capacity(text.len()), line: 1, scalars: Scalars::default() };
    let root = builder.document()?.ok_or_else(|| invalid(1, "the document is empty"))?;
    writer.item(&root);
    Ok((writer.json, writer.scalars))
}

/// Reads YAML's scalars, whose kind is only a guess from their looks.
#[derive(Default)]
pub(crate) struct Scalars {
    /// The words without quotes that YAML may take for booleans, by their offset in the JSON.
    booleans: HashMap<usize, bool>,
}

impl Scalars {
    /// Goes by the text that was written first, and only then by what YAML makes of it.
    pub(crate) fn value(
        &self,
        schema: &Schema,
        leaf: &Node,
        input: Input<'_>,
        offset: usize,
    ) -> Result<Value, ValueError> {
        let (first, second) = match input {
            Input::Number(text) if text.contains(['.', 'e', 'E']) => {
                (Input::String(text), Some(input))
            }
            Input::Number(text) => (input, Some(Input::String(text))),
            _ => (input, self.booleans.get(&offset).copied().map(Input::Bool)),
        };
        schema.value(leaf, first).or_else(|error| {
            // Text that a string leaf refuses must not come back as "true".
            let is_faithful = |value: &Value| !matches!(value, Value::String(_) | Value::Enum(_));
            second.and_then(|input| schema.value(leaf, input).ok()).filter(is_faithful).ok_or(error)
        })
    }
}

/// The booleans of YAML 1.1, which Ansible and PyYAML still read.
fn boolean(word: &str) -> Option<bool> {
    let is_among = |words: [&str; 3]| words.iter().any(|one| one.eq_ignore_ascii_case(word));
    let is_true = is_among(["true", "yes", "on"]);
    (is_true || is_among(["false", "no", "off"])).then_some(is_true)
}

fn invalid(line: usize, cause: impl Into<String>) -> DecodeError {
    let problem = Box::new(Problem::Yaml(cause.into()));
    DecodeError { path: "/".to_owned(), line: Some(line), problem }
}

/// A node of the document. Its aliases share its content.
#[derive(Clone)]
struct Item<'a> {
    line: usize,
    /// The levels within it, aliases followed.
    height: usize,
    /// Roughly its length as JSON.
    bytes: usize,
    content: Rc<Content<'a>>,
}

enum Content<'a> {
    Scalar { text: Cow<'a, str>, is_string: bool },
    Sequence(Vec<Item<'a>>),
    Mapping(Vec<(Item<'a>, Item<'a>)>),
}

impl Item<'_> {
    fn text(&self) -> Option<&str> {
        match &*self.content {
            Content::Scalar { text, .. } => Some(text),
            _ => None,
        }
    }
}

struct Builder<'a> {
    events: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Item<'a>>,
    repeated_bytes: usize,
}

impl<'a> Builder<'a> {
    /// The one document that is not empty.
    fn document(&mut self) -> Result<Option<Item<'a>>> {
        let mut found = None;
        loop {
            match self.event()?.0 {
                Event::StreamEnd => return Ok(found),
                Event::DocumentStart(_) => {
                    let root = self.item(0)?.filter(|root| root.text() != Some(""));
                    if let (Some(_), Some(second)) = (&found, &root) {
                        let cause = "a second document needs a file of its own";
                        return Err(invalid(second.line, cause));
                    }
                    found = found.or(root);
                }
                _ => {}
            }
        }
    }

    fn event(&mut self) -> Result<(Event<'a>, usize)> {
        match self.events.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            Some(Err(error)) => Err(invalid(error.marker().line(), error.info())),
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    /// The next item of a collection, or `None` at its end.
    fn item(&mut self, depth: usize) -> Result<Option<Item<'a>>> {
        let (event, line) = self.event()?;
        let is_mapping = matches!(event, Event::MappingStart(..));
        let (item, anchor, tag) = match event {
            Event::Alias(anchor) => (self.alias(anchor, line)?, 0, None),
            Event::Scalar(text, style, anchor, tag) => {
                let is_string = style != ScalarStyle::Plain
                    || tag.as_ref().is_some_and(|tag| tag.suffix == "str");
                let bytes = text.len() + r#""","#.len();
                let content = Rc::new(Content::Scalar { text, is_string });
                (Item { line, height: 0, bytes, content }, anchor, tag)
            }
            Event::SequenceStart(anchor, tag) | Event::MappingStart(anchor, tag) => {
                (self.collection(is_mapping, line, depth)?, anchor, tag)
            }
            _ => return Ok(None),
        };
        if let Some(tag) = tag.filter(|tag| !Tag::is_yaml_core_schema(tag)) {
            return Err(invalid(line, format!("the tag {tag} is not supported")));
        }
        if anchor != 0 {
            self.anchors.insert(anchor, item.clone());
        }
        Ok(Some(item))
    }

    fn alias(&mut self, anchor: usize, line: usize) -> Result<Item<'a>> {
        let target = self.anchors.get(&anchor);
        let target = target.ok_or_else(|| invalid(line, "an alias is within its own anchor"))?;
        self.repeated_bytes += target.bytes;
        if self.repeated_bytes > MAX_REPEATED_BYTES {
            let cause = format!("aliases add over {} MiB", MAX_REPEATED_BYTES >> 20);
            return Err(invalid(line, cause));
        }
        Ok(Item { line, ..target.clone() })
    }

    fn collection(&mut self, is_mapping: bool, line: usize, depth: usize) -> Result<Item<'a>> {
        let too_deep = || invalid(line, format!("nesting is over {MAX_DEPTH} levels deep"));
        if depth == MAX_DEPTH {
            return Err(too_deep());
        }
        let items = std::iter::from_fn(|| self.item(depth + 1).transpose());
        let items: Vec<_> = items.collect::<Result<_, _>>()?;
        let height = 1 + items.iter().map(|item| item.height).max().unwrap_or(0);
        if height > MAX_DEPTH {
            return Err(too_deep());
        }
        let bytes = "{},".len() + items.iter().map(|item| item.bytes).sum::<usize>();
        let content = if is_mapping { mapping(&items)? } else { Content::Sequence(items) };
        Ok(Item { line, height, bytes, content: Rc::new(content) })
    }
}

/// Pairs keys with values. `<<` brings in those members of other mappings that are not yet given.
fn mapping<'a>(items: &[Item<'a>]) -> Result<Content<'a>> {
    let (pairs, _) = items.as_chunks::<2>();
    let mut members = Vec::with_capacity(pairs.len());
    for [key, value] in pairs {
        match key.text() {
            None => return Err(invalid(key.line, "a key must be a name")),
            Some(MERGE_KEY) => {
                let mut given: HashSet<_> = pairs.iter().map(|[key, _]| key.text()).collect();
                if pairs.iter().filter(|[key, _]| key.text() == Some(MERGE_KEY)).count() > 1 {
                    return Err(invalid(key.line, "<< is given twice; give it a list of mappings"));
                }
                let sources = match &*value.content {
                    Content::Sequence(sources) => sources,
                    _ => std::slice::from_ref(value),
                };
                for source in sources {
                    let Content::Mapping(offered) = &*source.content else {
                        return Err(invalid(source.line, "<< takes a mapping or a list of them"));
                    };
                    let new = offered.iter().filter(|(key, _)| !given.contains(&key.text()));
                    let here = |item: &Item<'a>| Item { line: source.line, ..item.clone() };
                    members.extend(new.map(|(key, value)| (here(key), here(value))));
                    given.extend(offered.iter().map(|(key, _)| key.text()));
                }
            }
            Some(_) => members.push((key.clone(), value.clone())),
        }
    }
    Ok(Content::Mapping(members))
}

struct Writer {
    json: String,
    line: usize,
    scalars: Scalars,
}

impl Writer {
    /// Goes down to the line of `item`. What an alias repeats stays on the alias's line.
    fn advance(&mut self, item: &Item<'_>) {
        self.json.extend(std::iter::repeat_n('\n', item.line.saturating_sub(self.line)));
        self.line = self.line.max(item.line);
    }

    fn item(&mut self, item: &Item<'_>) {
        self.advance(item);
        self.content(item);
    }

    fn content(&mut self, item: &Item<'_>) {
        match &*item.content {
            Content::Scalar { text, is_string: true } => self.string(text),
            Content::Scalar { text, .. } => match &**text {
                "" | "~" => self.json.push_str("null"),
                // A number, `true`, `false` or `null`, spelled as JSON does.
                _ if serde_json::from_str::<IgnoredAny>(text).is_ok() => self.json.push_str(text),
                _ => {
                    self.scalars.booleans.extend(boolean(text).map(|flag| (self.json.len(), flag)));
                    self.string(text);
                }
            },
            Content::Sequence(items) => self.each(['[', ']'], items, Self::item),
            Content::Mapping(members) => self.each(['{', '}'], members, |writer, (key, value)| {
                writer.advance(key);
                writer.string(key.text().unwrap_or_default());
                writer.json.push(':');
                writer.content(value);
            }),
        }
    }

    fn each<T>(&mut self, [open, close]: [char; 2], all: &[T], write: impl Fn(&mut Self, &T)) {
        self.json.push(open);
        for (index, one) in all.iter().enumerate() {
            if index > 0 {
                self.json.push(',');
            }
            write(self, one);
        }
        self.json.push(close);
    }

    fn string(&mut self, text: &str) {
        self.json.push_str(&serde_json::Value::from(text).to_string());
    }
}
