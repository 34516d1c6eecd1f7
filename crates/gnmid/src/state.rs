//! Writing state from Rust.

use std::fmt::Display;
use std::sync::{Arc, Weak};

use gnmid_codec::Decoder;
use gnmid_device::Member;
use gnmid_schema::{Input, Kind, Origin, Path, PathText, Schema, Selector};
use gnmid_store::{Data, StateSource, Tree};

use crate::Error;

/// Edits of read-only nodes, which readers see all together or not at all.
///
/// Paths are in gNMI's text form, and resolve as a client's do under an empty origin.
#[derive(Debug)]
pub struct State<'a> {
    tree: &'a mut Tree,
    source: StateSource,
    origin: Origin,
}

impl<'a> State<'a> {
    pub(crate) fn new(tree: &'a mut Tree, source: StateSource) -> Self {
        Self { origin: default_origin(tree.schema()), tree, source }
    }

    /// Gives a leaf its value, as plain text. Any other node takes JSON, which is laid over it.
    pub fn set(&mut self, path: &str, value: impl Display) -> Result<(), Error> {
        let schema = self.tree.schema();
        let text = value.to_string();
        let error_here = |cause: &dyn Display| Error::State(format!("{path}: {cause}"));
        let resolved =
            Path::resolve(schema, &self.origin, &parse(path)?.0).map_err(|why| error_here(&why))?;
        let node = &schema[resolved.node()];
        let data = match node.kind {
            Kind::Leaf(_) => {
                Data::Value(schema.value(node, Input::Text(&text)).map_err(|why| error_here(&why))?)
            }
            _ => {
                let decoder = Decoder { schema, origin: &self.origin, path: &resolved };
                decoder.json(&text).map_err(refusal)?
            }
        };
        self.tree.update_state(&resolved, data, self.source).map_err(refusal)
    }

    /// Removes the state at `path`, which may have wildcards.
    pub fn delete(&mut self, path: &str) -> Result<(), Error> {
        let selector = select(self.tree.schema(), &self.origin, path)?;
        self.tree.delete_state(&selector).map_err(refusal)
    }
}

/// Writes a running device's state, from any thread. [`Target::state`](crate::Target::state) gives one.
#[derive(Clone, Debug)]
pub struct StateWriter(Weak<Member>);

impl StateWriter {
    pub(crate) fn new(member: Option<&Arc<Member>>) -> Self {
        Self(member.map(Arc::downgrade).unwrap_or_default())
    }

    /// Commits one [`State::set`].
    pub fn set(&self, path: &str, value: impl Display) -> Result<(), Error> {
        self.write(|state| state.set(path, value))
    }

    /// Commits what `edit` does, unless it fails.
    ///
    /// It waits for any Set that is under way, so a [`Driver`](crate::Driver) must not call it
    /// from its own methods.
    pub fn write(
        &self,
        edit: impl FnOnce(&mut State<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let member =
            self.0.upgrade().ok_or_else(|| refusal("the target has stopped, or has no device"))?;
        let device = member.device().map_err(refusal)?;
        device.write_state(|tree| edit(&mut State::new(tree, StateSource::Client))).map(drop)
    }
}

/// What the empty origin selects.
pub(crate) fn default_origin(schema: &Schema) -> Origin {
    schema.origin("").unwrap_or_else(|| schema.whole())
}

pub(crate) fn select(schema: &Schema, origin: &Origin, path: &str) -> Result<Selector, Error> {
    let selector = Selector::new(schema, origin, &parse(path)?.0);
    selector.map_err(|cause| refusal(format!("{path}: {cause}")))
}

fn parse(path: &str) -> Result<PathText, Error> {
    path.parse().map_err(refusal)
}

fn refusal(cause: impl Display) -> Error {
    Error::State(cause.to_string())
}
