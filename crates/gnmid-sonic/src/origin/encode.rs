//! Rows as notifications, in the shapes that SONiC's collectors expect.

use bytes::Bytes;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{ScalarArray, TypedValue};
use gnmid_codec::{Duplicates, JsonStyle, NotificationBuilder};
use gnmid_schema::Elem;
use gnmid_server::source::{Encoder, Format, Topic};
use gnmid_store::View;
use serde_json::{Map, Value as Json};

use super::pieces::{Piece, TableEncoder};
use super::query::{Addressing, Query};

/// Collectors expect a table in one value, so a stream's is split only near gRPC's usual 4 MiB.
const NOTIFICATION_BYTES: usize = 3 << 20;

/// The notifications of one reply, while they are made.
struct Draft<'a> {
    query: &'a Query,
    format: Format,
    most_bytes: usize,
    /// The JSON value for the query's path, and what it says in `duplicates`.
    value: Option<(Json, u32)>,
    /// About how large the open notification is.
    bytes: usize,
    out: NotificationBuilder,
}

impl Encoder for TableEncoder {
    fn get(&self, topic: &Topic, view: View<'_>) -> Option<Bytes> {
        let mut draft = Draft::new(&self.query, topic, usize::MAX);
        self.pieces(topic, view, |piece| draft.update(piece, 0));
        draft.finish().pop()
    }

    /// Updates, and after them deletes.
    fn stream(&self, topic: &Topic, view: View<'_>, duplicates: Duplicates) -> Vec<Bytes> {
        let mut updates = Draft::new(&self.query, topic, NOTIFICATION_BYTES);
        let mut deletes = Draft::new(&self.query, topic, NOTIFICATION_BYTES);
        self.pieces(topic, view, |piece| {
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
    fn new(query: &'a Query, Topic { spelling, format, .. }: &Topic, most_bytes: usize) -> Self {
        let wanted = spelling.prefix_elems.unwrap_or(query.path.0.len().saturating_sub(1));
        let out = NotificationBuilder::new(spelling, wanted.min(query.stem()), false);
        Self { query, format: *format, most_bytes, value: None, bytes: 0, out }
    }

    fn update(&mut self, piece: Piece, duplicates: u32) {
        let Piece { members, tail, before, after, .. } = piece;
        let is_json = matches!(self.format, Format::Json(_));
        match after {
            Some(value) if is_json => self.nest(&members, value, duplicates),
            // SONiC reports a table's deleted row as an empty one.
            None if is_json && !members.is_empty() && before.is_some_and(|it| it.is_object()) => {
                self.nest(&members, Map::new().into(), duplicates);
            }
            Some(Json::Object(fields)) if !fields.is_empty() => {
                for (name, value) in fields {
                    self.leaf(&tail, Some(&name), value, duplicates);
                }
            }
            Some(value) => self.leaf(&tail, None, value, duplicates),
            None => {}
        }
    }

    fn delete(&mut self, piece: &Piece) {
        let gone = match (&piece.before, &piece.after) {
            (Some(_), None) => vec![None],
            (Some(Json::Object(before)), Some(after)) => {
                before.keys().filter(|&name| after.get(name).is_none()).map(Some).collect()
            }
            _ => Vec::new(),
        };
        for field in gone {
            self.move_to(&piece.tail, field, 0);
            self.out.delete();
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

    fn leaf(&mut self, tail: &[String], field: Option<&String>, value: Json, duplicates: u32) {
        self.move_to(tail, field, size(&value));
        let text = |value| if let Json::String(text) = value { text } else { value.to_string() };
        let value = match value {
            value if self.format == Format::Text => Typed::AsciiVal(text(value)),
            Json::Array(members) => {
                let typed = |one| TypedValue { value: Some(Typed::StringVal(text(one))) };
                Typed::LeaflistVal(ScalarArray {
                    element: members.into_iter().map(typed).collect(),
                })
            }
            // A row without fields has no leaf that would show it.
            row @ Json::Object(_) => Typed::JsonIetfVal(text(row).into()),
            value => Typed::StringVal(text(value)),
        };
        self.out.update_to(&value, duplicates);
    }

    /// Goes to the path of a piece or of its `field`, with room for a value of so many `bytes`.
    fn move_to(&mut self, tail: &[String], field: Option<&String>, bytes: usize) {
        let stem = self.query.path.0.iter().take(self.query.stem()).cloned();
        let tail =
            tail.iter().chain(field).map(|name| Elem { name: name.clone(), keys: Vec::new() });
        let path: Vec<_> = stem.chain(tail).collect();
        self.make_room(bytes + path.iter().map(|elem| elem.name.len() + 8).sum::<usize>());
        self.out.move_to(&path);
    }

    fn make_room(&mut self, bytes: usize) {
        if self.bytes.saturating_add(bytes) > self.most_bytes {
            self.close();
        }
        self.bytes += bytes;
    }

    fn close(&mut self) {
        if let Some((value, duplicates)) = self.value.take() {
            let value = match (self.query.addressing, value) {
                (Addressing::Target, Json::String(text)) => Typed::StringVal(text),
                (Addressing::Origin, value) if self.format == Format::Json(JsonStyle::Plain) => {
                    Typed::JsonVal(value.to_string().into())
                }
                // Collectors of a target name no encoding, which reads as JSON, and expect this.
                (_, value) => Typed::JsonIetfVal(value.to_string().into()),
            };
            self.out.move_to(&self.query.path.0);
            self.out.update_to(&value, duplicates);
        }
        self.out.close();
        self.bytes = 0;
    }

    fn finish(mut self) -> Vec<Bytes> {
        self.close();
        self.out.finish()
    }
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
