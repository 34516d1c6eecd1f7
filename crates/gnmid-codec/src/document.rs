//! A whole tree in a JSON or YAML text.

use gnmid_schema::{Path, Schema};
use gnmid_store::{Branch, Data};

use crate::{DecodeError, Decoder, Part, json, yaml};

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
        let data = json::decode(decoder, &self.json, self.yaml.as_ref())?;
        Ok(data.as_branch().cloned().unwrap_or_default())
    }

    /// The same, but for one top-level member that is not the models'.
    pub fn decode_without(&self, schema: &Schema, member: &str) -> Result<Branch, DecodeError> {
        json::decode_without(schema, &self.json, self.yaml.as_ref(), member)
    }

    /// One of its own parts, as the data for the decoder's path.
    pub fn decode_part(&self, decoder: Decoder<'_>, part: Part<'_>) -> Result<Data, DecodeError> {
        json::decode_part(decoder, &self.json, part.text(), self.yaml.as_ref())
    }

    /// Its outermost value, to be read without a schema. `None` if its syntax is broken.
    pub fn root(&self) -> Option<Part<'_>> {
        Part::root(&self.json)
    }

    /// Where it has `path`, or else the nearest ancestor of that.
    pub fn locate(&self, schema: &Schema, path: &Path) -> Option<Location> {
        json::locate(schema, &self.json, self.yaml.as_ref(), path)
    }
}
