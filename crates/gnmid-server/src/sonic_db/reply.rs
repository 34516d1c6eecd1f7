//! Rows as notifications, in the shapes that SONiC's collectors expect.

use bytes::Bytes;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{self, Notification, ScalarArray, TypedValue, Update};
use gnmid_codec::{Duplicates, JsonStyle, Spelling, to_gnmi_path};
use gnmid_schema::{Elem, PathText};
use gnmid_store::{Scope, View};
use prost::Message;
use serde_json::{Map, Value as Json};

use super::Place;
use super::pieces::Piece;
use super::query::Dialect;
use crate::capabilities::Format;

/// Collectors expect a table in one value, so a stream's is split only near gRPC's usual 4 MiB.
const NOTIFICATION_BYTES: usize = 3 << 20;

/// Turns views of a mirror into encoded `Notification`s, which lack only their timestamps.
#[derive(Clone, Copy)]
pub(crate) struct Replier<'a> {
    pub(crate) place: &'a Place,
    pub(crate) spelling: &'a Spelling,
    pub(crate) format: Format,
    /// What may be read of the main tree, unless that is everything.
    pub(crate) scope: Option<&'a Scope>,
}

/// The notifications of one reply, while they are made.
struct Draft<'a> {
    replier: Replier<'a>,
    prefix_elems: usize,
    most_bytes: usize,
    /// The JSON value for the query's path, and what it says in `duplicates`.
    value: Option<(Json, u32)>,
    open: Notification,
    bytes: usize,
    closed: Vec<Bytes>,
}

impl Replier<'_> {
    /// One notification, or none if nothing is there.
    pub(crate) fn get(self, view: View<'_>) -> Option<Bytes> {
        let mut draft = Draft::new(self, usize::MAX);
        self.place.pieces(view, self.scope, |piece| draft.update(piece, 0));
        draft.finish().pop()
    }

    /// Updates, and after them deletes.
    pub(crate) fn stream(self, view: View<'_>, duplicates: Duplicates) -> Vec<Bytes> {
        let [mut updates, mut deletes] = [(); 2].map(|()| Draft::new(self, NOTIFICATION_BYTES));
        self.place.pieces(view, self.scope, |piece| {
            deletes.delete(&piece);
            let count = match duplicates {
                Duplicates::Each(count) => count,
                Duplicates::Skipped => piece.skipped,
            };
            updates.update(piece, count);
        });
        [updates.finish(), deletes.finish()].concat()
    }
}

impl<'a> Draft<'a> {
    fn new(replier: Replier<'a>, most_bytes: usize) -> Self {
        let query = &replier.place.query;
        let wanted = replier.spelling.prefix_elems.unwrap_or(query.path.0.len().saturating_sub(1));
        let (open, closed) = Default::default();
        let prefix_elems = wanted.min(query.stem());
        Self { replier, prefix_elems, most_bytes, value: None, open, bytes: 0, closed }
    }

    fn update(&mut self, piece: Piece, duplicates: u32) {
        let Piece { members, tail, before, after, .. } = piece;
        match (self.replier.format, after) {
            (Format::Json(_), Some(value)) => self.nest(&members, value, duplicates),
            // SONiC tells of a table's deleted row by an empty one.
            (Format::Json(_), None)
                if !members.is_empty() && before.is_some_and(|it| it.is_object()) =>
            {
                self.nest(&members, Map::new().into(), duplicates);
            }
            (_, Some(Json::Object(fields))) if !fields.is_empty() => {
                for (name, value) in fields {
                    self.leaf(self.path(tail.iter().chain([&name])), value, duplicates);
                }
            }
            (_, Some(value)) => self.leaf(self.path(&tail), value, duplicates),
            (_, None) => {}
        }
    }

    fn delete(&mut self, piece: &Piece) {
        let paths = match (&piece.before, &piece.after) {
            (Some(_), None) => vec![self.path(&piece.tail)],
            (Some(Json::Object(before)), Some(after)) => {
                let gone = before.keys().filter(|&name| after.get(name).is_none());
                gone.map(|name| self.path(piece.tail.iter().chain([name]))).collect()
            }
            _ => Vec::new(),
        };
        for path in paths {
            self.make_room(path.encoded_len());
            self.open.delete.push(path);
        }
    }

    fn nest(&mut self, members: &[String], value: Json, duplicates: u32) {
        self.make_room(members.iter().map(|name| name.len() + 6).sum::<usize>() + size(&value));
        let (whole, most) = self.value.get_or_insert_default();
        *most = duplicates.max(*most);
        let slot = members.iter().fold(whole, |slot, name| {
            // A hash that is a table by itself may have a field that is named like a row.
            if !slot.is_object() {
                *slot = Map::new().into();
            }
            &mut slot[name]
        });
        *slot = value;
    }

    fn leaf(&mut self, path: gnmi::Path, value: Json, duplicates: u32) {
        let text = |value| if let Json::String(text) = value { text } else { value.to_string() };
        let value = match (self.replier.format, value) {
            (Format::Text, value) => Typed::AsciiVal(text(value)),
            (_, Json::Array(members)) => {
                let members = members.into_iter().map(|one| typed(Typed::StringVal(text(one))));
                Typed::LeaflistVal(ScalarArray { element: members.collect() })
            }
            // A row without fields has no leaf to tell of it.
            (_, row @ Json::Object(_)) => Typed::JsonIetfVal(text(row).into()),
            (_, value) => Typed::StringVal(text(value)),
        };
        let update = update(path, value, duplicates);
        self.make_room(update.encoded_len());
        self.open.update.push(update);
    }

    /// The path of a piece, without the prefix.
    fn path<'n>(&self, tail: impl IntoIterator<Item = &'n String>) -> gnmi::Path {
        let query = &self.replier.place.query;
        let stem = query.path.0.iter().take(query.stem()).skip(self.prefix_elems).cloned();
        let tail = tail.into_iter().map(|name| Elem { name: name.clone(), keys: Vec::new() });
        to_gnmi_path(PathText(stem.chain(tail).collect()))
    }

    fn make_room(&mut self, bytes: usize) {
        if self.bytes.saturating_add(bytes) > self.most_bytes {
            self.close();
        }
        self.bytes += bytes;
    }

    fn close(&mut self) {
        let Replier { place, spelling, format, .. } = self.replier;
        let mut prefix = place.query.path.0.clone();
        let path = to_gnmi_path(PathText(prefix.split_off(self.prefix_elems)));
        if let Some((value, duplicates)) = self.value.take() {
            let value = match (place.query.dialect, value) {
                (Dialect::Target, Json::String(text)) => Typed::StringVal(text),
                (Dialect::Origin, value) if format == Format::Json(JsonStyle::Plain) => {
                    Typed::JsonVal(value.to_string().into())
                }
                // Collectors of a target name no encoding, which reads as JSON, and expect this.
                (_, value) => Typed::JsonIetfVal(value.to_string().into()),
            };
            self.open.update.push(update(path, value, duplicates));
        }
        let mut notification = std::mem::take(&mut self.open);
        self.bytes = 0;
        if notification != Notification::default() {
            let (origin, target) = (spelling.origin.clone(), spelling.target.clone());
            notification.prefix =
                Some(gnmi::Path { origin, target, ..to_gnmi_path(PathText(prefix)) });
            self.closed.push(notification.encode_to_vec().into());
        }
    }

    fn finish(mut self) -> Vec<Bytes> {
        self.close();
        self.closed
    }
}

fn typed(value: Typed) -> TypedValue {
    TypedValue { value: Some(value) }
}

fn update(path: gnmi::Path, value: Typed, duplicates: u32) -> Update {
    Update { path: Some(path), val: Some(typed(value)), duplicates, ..Update::default() }
}

/// About how long its text is.
fn size(value: &Json) -> usize {
    match value {
        Json::Object(fields) => {
            fields.iter().map(|(name, value)| name.len() + 3 + size(value)).sum()
        }
        Json::Array(members) => members.iter().map(size).sum(),
        other => other.as_str().map_or(0, str::len) + 3,
    }
}
