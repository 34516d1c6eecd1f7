//! A whole tree in a JSON or YAML text.

use std::borrow::Cow;

use gnmid_schema::{Path, Schema};
use gnmid_store::{Branch, Data};
use serde_json::value::RawValue;

use super::decode::{Members, Reader, line_of};
use crate::{DecodeError, Decoder, yaml};

/// A text rooted at `/`, which can be read and then asked where it said something.
pub struct Document {
    json: String,
    yaml: Option<yaml::Scalars>,
}

/// How far a path leads into a text, and to which line. The deeper is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// How many of the path's steps the text has.
    pub depth: usize,
    /// The line of the last of them, from 1.
    pub line: usize,
}

impl Document {
    /// Takes JSON, with or without module names.
    pub fn json(json: String) -> Self {
        Self { json, yaml: None }
    }

    /// Takes YAML of the same shape.
    pub fn yaml(text: &str) -> Result<Self, DecodeError> {
        yaml::to_json(text).map(|(json, scalars)| Self { json, yaml: Some(scalars) })
    }

    /// Its data, in any of the modules.
    pub fn decode(&self, schema: &Schema) -> Result<Branch, DecodeError> {
        let decoder = Decoder { schema, origin: &schema.whole(), path: &Path::default() };
        let data = self.reader(decoder).read(&self.json)?;
        Ok(data.as_branch().cloned().unwrap_or_default())
    }

    /// The same, but for one top-level member that is not the models'.
    pub fn decode_without(&self, schema: &Schema, member: &str) -> Result<Branch, DecodeError> {
        let decoder = Decoder { schema, origin: &schema.whole(), path: &Path::default() };
        self.reader(decoder).read_without(member)
    }

    /// One of its own parts, as the data for the decoder's path.
    pub fn decode_part(&self, decoder: Decoder<'_>, part: Part<'_>) -> Result<Data, DecodeError> {
        self.reader(decoder).read(part.text())
    }

    /// Its outermost value, to be read without a schema. `None` if its syntax is broken.
    pub fn root(&self) -> Option<Part<'_>> {
        Some(Part { whole: &self.json, json: serde_json::from_str(&self.json).ok()? })
    }

    /// Where it has `path`, or else the nearest ancestor of that.
    pub fn locate(&self, schema: &Schema, path: &Path) -> Option<Location> {
        let decoder = Decoder { schema, origin: &schema.whole(), path: &Path::default() };
        self.reader(decoder).locate(path)
    }

    fn reader<'a>(&'a self, decoder: Decoder<'a>) -> Reader<'a> {
        Reader::new(decoder, &self.json, self.yaml.as_ref())
    }
}

/// One value in a [`Document`], which knows its line and keeps its text.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    whole: &'a str,
    json: &'a RawValue,
}

impl<'a> Part<'a> {
    /// Its JSON, as written.
    pub fn text(self) -> &'a str {
        self.json.get()
    }

    /// The line on which it starts, from 1.
    pub fn line(self) -> Option<usize> {
        line_of(self.whole, self.text())
    }

    /// An object's members in order, duplicates included.
    pub fn members(self) -> Option<Vec<(Cow<'a, str>, Self)>> {
        let Members(members) = serde_json::from_str(self.text()).ok()?;
        Some(members.into_iter().map(|(name, json)| (name, Self { json, ..self })).collect())
    }

    /// An object's first member of this name.
    pub fn member(self, name: &str) -> Option<Self> {
        Some(self.members()?.into_iter().find(|(own, _)| own == name)?.1)
    }

    /// An array's items.
    pub fn items(self) -> Option<Vec<Self>> {
        let items: Vec<_> = serde_json::from_str(self.text()).ok()?;
        Some(items.into_iter().map(|json| Self { json, ..self }).collect())
    }
}
