//! Reading JSON, guided by the schema.
//!
//! Each level is parsed only when the schema asks for it. That keeps the text of numbers, shows
//! duplicate members, gives every error its line, and bounds recursion by the schema's depth.

use std::borrow::Cow;
use std::fmt;

use gnmid_schema::{
    Input, Key, Kind, Node, Origin, Path, PathError, Schema, Step, Suggestion, TypeKind, Value,
};
use gnmid_store::{Branch, Data, Entries};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::yaml::Scalars;
use crate::{DecodeError, Decoder, Location, Problem};

type Result<T, E = DecodeError> = std::result::Result<T, E>;

impl Decoder<'_> {
    /// Reads JSON, with or without module names.
    pub fn json(self, text: &str) -> Result<Data> {
        Reader::new(self, text, None).read(text)
    }
}

/// pygnmi sends strings without their quotes.
fn takes_bare_text(node: &Node, text: &str) -> bool {
    let Kind::Leaf(leaf) = &node.kind else { return false };
    let is_textual = |kind: &TypeKind| {
        use TypeKind::{Boolean, Decimal, Empty, Integer};
        !matches!(kind, Integer { .. } | Decimal { .. } | Boolean | Empty)
    };
    !text.starts_with(['{', '"']) && leaf.members.iter().any(|member| is_textual(&member.kind))
}

/// Names two habits of people who write JSON by hand, for which the parser's words are obscure.
fn syntax_hint(text: &str, error: &serde_json::Error) -> &'static str {
    let lines_before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let Some((before, rest)) = text.split_at_checked(offset) else { return "" };
    if ["//", "/*", "#"].iter().any(|mark| rest.starts_with(mark)) {
        "; JSON has no comments"
    } else if before.trim_end().ends_with(',') && rest.starts_with(['}', ']']) {
        "; no comma may follow the last item"
    } else {
        ""
    }
}

const OBJECT: &str = "an object";
const ARRAY: &str = "an array";
const STRING: &str = "a string";
const BOOLEAN: &str = "a boolean";
const NUMBER: &str = "a number";
const NULL: &str = "null";

fn shape(json: &RawValue) -> &'static str {
    match json.get().as_bytes().first() {
        Some(b'{') => OBJECT,
        Some(b'[') => ARRAY,
        Some(b'"') => STRING,
        Some(b't' | b'f') => BOOLEAN,
        Some(b'n') => NULL,
        _ => NUMBER,
    }
}

pub(super) type Member<'a> = (Cow<'a, str>, &'a RawValue);

pub(super) struct Reader<'a> {
    pub(super) schema: &'a Schema,
    pub(super) origin: &'a Origin,
    text: &'a str,
    /// Set if the text was YAML.
    yaml: Option<&'a Scalars>,
    /// The node being read.
    pub(super) path: Path,
}

impl<'a> Reader<'a> {
    pub(super) fn new(decoder: Decoder<'a>, text: &'a str, yaml: Option<&'a Scalars>) -> Self {
        let Decoder { schema, origin, path } = decoder;
        Self { schema, origin, text, yaml, path: path.clone() }
    }

    /// Reads `part`, which is a slice of the text.
    pub(super) fn read(mut self, part: &'a str) -> Result<Data> {
        let node = &self.schema[self.path.node()];
        let json = match serde_json::from_str(part) {
            Ok(json) => self.without_wrapper(node, json)?,
            Err(_) if takes_bare_text(node, self.text) => {
                let value = self.schema.value(node, Input::String(self.text));
                return value.map(Data::Value).map_err(|error| self.error(self.text, error));
            }
            Err(error) => return Err(self.syntax_error(self.text, &error)),
        };
        if self.path.key().is_none() {
            return self.data(node, json);
        }
        let &[entry] = self.one_or_many(json)?.as_slice() else {
            return Err(self.wrong_shape("one entry", json));
        };
        self.branch(node, &self.members(entry)?).map(Data::Branch)
    }

    /// Reads the whole text, passing over its top-level member `skipped`.
    pub(super) fn read_without(mut self, skipped: &str) -> Result<Branch> {
        let text = self.text;
        let json = serde_json::from_str(text).map_err(|error| self.syntax_error(text, &error))?;
        let mut members = self.members(json)?;
        members.retain(|(name, _)| name != skipped);
        self.branch(&self.schema[self.path.node()], &members)
    }

    /// Follows `path` into a text that has been decoded, as far as the text has it.
    pub(super) fn locate(&self, path: &Path) -> Option<Location> {
        let mut json = serde_json::from_str(self.text).ok()?;
        let mut found = None;
        for (depth, step) in (1..).zip(&path.0) {
            let Some(inner) = self.step(json, step) else { break };
            json = inner;
            found = line_of(self.text, json.get()).map(|line| Location { depth, line });
        }
        found
    }

    /// Some clients wrap a value in its own node's name.
    fn without_wrapper(&self, node: &Node, json: &'a RawValue) -> Result<&'a RawValue> {
        if node.parent.is_some()
            && shape(json) == OBJECT
            && !matches!(node.kind, Kind::AnyData)
            && let [(name, inner)] = self.members(json)?.as_slice()
            && self.origin.reaches(self.schema, name, node)
            && (self.schema.child(node.id, name).is_none()
                || (node.is_list() && shape(inner) == ARRAY))
        {
            return Ok(inner);
        }
        Ok(json)
    }

    fn data(&mut self, node: &Node, json: &'a RawValue) -> Result<Data> {
        if shape(json) == NULL {
            return Err(self.error(json.get(), Problem::NoValue));
        }
        Ok(match node.kind {
            Kind::Container { .. } => Data::Branch(self.branch(node, &self.members(json)?)?),
            Kind::List(_) => Data::List(self.list(node, json)?),
            Kind::Leaf(_) => Data::Value(self.value(node, json)?),
            Kind::LeafList(_) => {
                let members =
                    self.one_or_many(json)?.into_iter().map(|member| self.value(node, member));
                let value = self.schema.leaf_list(node, members.collect::<Result<_, _>>()?);
                Data::Value(value.map_err(|error| self.error(json.get(), error))?)
            }
            Kind::AnyData => Data::Value(Value::Any(json.get().into())),
        })
    }

    fn branch(&mut self, node: &Node, members: &[Member<'a>]) -> Result<Branch> {
        let mut branch = Branch::default();
        let holds_annotations = |(name, _): &&Member<'a>| name.starts_with('@');
        for &(ref name, json) in members.iter().filter(|member| !holds_annotations(member)) {
            // A name with escapes is a copy, which has no place in the input.
            let position = if let Cow::Borrowed(name) = name { name } else { json.get() };
            let child = self.origin.child(self.schema, node.id, name).map_err(|error| {
                let unknown = |suggestion| Problem::UnknownMember(name.to_string(), suggestion);
                let problem = match error {
                    PathError::Ambiguous { .. } => Problem::AmbiguousMember(error),
                    PathError::Unknown { suggestion, .. } => unknown(suggestion),
                    _ => unknown(Suggestion::default()),
                };
                self.error(position, problem)
            })?;
            self.path.push(child.id, None);
            let data = self.data(child, json)?;
            self.path.pop();
            if branch.insert(child.id, data).is_some() {
                let problem = Problem::Duplicate(format!("the member {name:?}"));
                return Err(self.error(position, problem));
            }
        }
        for member in members.iter().filter(holds_annotations) {
            self.annotate(&mut branch, member)?;
        }
        Ok(branch)
    }

    fn list(&mut self, list: &Node, json: &'a RawValue) -> Result<Entries> {
        let mut entries = Entries::default();
        for (position, entry) in self.one_or_many(json)?.into_iter().enumerate() {
            let members = self.members(entry)?;
            let key = match list.keys() {
                [] => Key::position(position),
                _ => self
                    .key(list, &members, entry)
                    .map_err(|error| self.explain_missing_key(list, &members, error))?,
            };
            self.path.pop();
            self.path.push(list.id, Some(key.clone()));
            if entries.push(key, self.branch(list, &members)?).is_some() {
                return Err(self.error(entry.get(), Problem::Duplicate("this entry".to_owned())));
            }
            self.path.pop();
            self.path.push(list.id, None);
        }
        Ok(entries)
    }

    fn key(&self, list: &Node, members: &[Member<'a>], entry: &'a RawValue) -> Result<Key> {
        let values =
            list.keys().iter().map(|&key| self.key_value(&self.schema[key], members, entry));
        values.collect::<Result<_, _>>().map(Key::new)
    }

    /// A key that seems to be missing may only be mistyped, and a bad value says more than it does.
    fn explain_missing_key(
        &self,
        list: &Node,
        members: &[Member<'a>],
        error: DecodeError,
    ) -> DecodeError {
        let Problem::MissingKey(key) = &*error.problem else { return error };
        let unknown = members.iter().filter(|(name, _)| self.schema.child(list.id, name).is_none());
        let mut misspellings =
            unknown.map(|(name, json)| (name, json, Suggestion::among(name, [&**key])));
        if let Some((name, json, suggestion)) =
            misspellings.find(|(.., suggestion)| *suggestion != Suggestion::default())
        {
            return self.error(json.get(), Problem::UnknownMember(name.to_string(), suggestion));
        }
        let is_leaf = |node: &&Node| matches!(node.kind, Kind::Leaf(_));
        let bad_value = members.iter().find_map(|(name, json)| {
            self.child_value(self.schema.child(list.id, name).filter(is_leaf)?, json).err()
        });
        bad_value.unwrap_or(error)
    }

    /// The member or entry of `parent` that `step` names.
    fn step(&self, parent: &'a RawValue, step: &Step) -> Option<&'a RawValue> {
        let node = &self.schema[step.node];
        let mut members = self.members(parent).ok()?.into_iter();
        let (_, json) = members.find(|(name, _)| self.origin.reaches(self.schema, name, node))?;
        let Some(wanted) = &step.key else { return Some(json) };
        self.one_or_many(json).ok()?.into_iter().find(|entry| {
            let key = self.members(entry).and_then(|members| self.key(node, &members, entry));
            key.is_ok_and(|key| key == *wanted)
        })
    }

    /// A key is given by its own leaf or, failing that, by the leaf in the entry that it refers to.
    fn key_value(&self, key: &Node, members: &[Member<'a>], entry: &'a RawValue) -> Result<Value> {
        let find = |members: &[Member<'a>], node: &Node| {
            let names_it =
                |name: &str| self.schema.child(node.parent?, name).map(|named| named.id == node.id);
            members.iter().find(|(name, _)| names_it(name) == Some(true)).map(|member| member.1)
        };
        let through_target = || {
            let target = &self.schema[key.leaf()?.target?];
            let holder = find(members, &self.schema[target.parent?]).filter(|_| {
                self.schema.ancestry(target.id).nth(2).map(|list| list.id) == key.parent
            })?;
            find(&self.members(holder).ok()?, target)
        };
        match find(members, key).or_else(through_target) {
            Some(json) => self.child_value(key, json),
            None => Err(self.error(entry.get(), Problem::MissingKey(key.name.to_string()))),
        }
    }

    /// The value of a leaf in the entry that is being read.
    fn child_value(&self, leaf: &Node, json: &'a RawValue) -> Result<Value> {
        let path = || self.path.join(leaf.id, None).text(self.schema);
        self.value(leaf, json).map_err(|error| DecodeError { path: path(), ..error })
    }

    pub(super) fn value(&self, node: &Node, json: &'a RawValue) -> Result<Value> {
        let text;
        let input = match shape(json) {
            STRING => {
                Text(text) = self.parse(json)?;
                Input::String(&text)
            }
            NUMBER => Input::Number(json.get()),
            BOOLEAN => Input::Bool(json.get() == "true"),
            ARRAY if self.parse::<[(); 1]>(json).is_ok() => Input::Empty,
            NULL => return Err(self.error(json.get(), Problem::NoValue)),
            _ => return Err(self.wrong_shape("a leaf's value", json)),
        };
        let value = match self.yaml {
            None => self.schema.value(node, input),
            Some(scalars) => {
                scalars.value(self.schema, node, input, offset_of(self.text, json.get()))
            }
        };
        value.map_err(|error| self.error(json.get(), error))
    }

    pub(super) fn members(&self, json: &'a RawValue) -> Result<Vec<Member<'a>>> {
        match shape(json) {
            OBJECT => self.parse(json).map(|Members(members)| members),
            _ => Err(self.wrong_shape(OBJECT, json)),
        }
    }

    pub(super) fn one_or_many(&self, json: &'a RawValue) -> Result<Vec<&'a RawValue>> {
        if shape(json) == ARRAY { self.parse(json) } else { Ok(vec![json]) }
    }

    fn parse<T: Deserialize<'a>>(&self, json: &'a RawValue) -> Result<T> {
        serde_json::from_str(json.get()).map_err(|error| self.syntax_error(json.get(), &error))
    }

    fn wrong_shape(&self, expected: &'static str, json: &RawValue) -> DecodeError {
        self.error(json.get(), Problem::Shape { expected, found: shape(json) })
    }

    fn syntax_error(&self, part: &str, error: &serde_json::Error) -> DecodeError {
        let mut located =
            self.error(part, Problem::Json(format!("{error}{}", syntax_hint(part, error))));
        located.line = located.line.map(|first| first + error.line().saturating_sub(1));
        located
    }

    pub(super) fn error(&self, part: &str, problem: impl Into<Problem>) -> DecodeError {
        let path = self.path.text(self.schema);
        DecodeError { path, line: line_of(self.text, part), problem: Box::new(problem.into()) }
    }
}

pub(super) fn line_of(text: &str, part: &str) -> Option<usize> {
    text.get(..offset_of(text, part)).map(|before| before.matches('\n').count() + 1)
}

/// `part` is a slice of `text`.
fn offset_of(text: &str, part: &str) -> usize {
    part.as_ptr().addr().wrapping_sub(text.as_ptr().addr())
}

/// A string, borrowed unless it has escapes.
#[derive(Deserialize)]
#[serde(transparent)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order, duplicates included.
pub(super) struct Members<'a>(pub(super) Vec<Member<'a>>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(OBJECT)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(name), json)) = map.next_entry()? {
            self.0.push((name, json));
        }
        Ok(self)
    }
}
