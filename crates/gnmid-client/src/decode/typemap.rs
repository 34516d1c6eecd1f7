//! The target's table from schema paths to message names.

use std::collections::HashMap;
use std::sync::Arc;

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{self, Encoding, GetRequest, PathElem};
use gnmid_codec::typemap::ORIGIN;
use gnmid_schema::{Elem, OPENCONFIG, RFC7951, without_module};
use serde_json::Value as Json;

use super::Result;
use crate::client::Client;
use crate::error::DecodeError;

const CONTAINER: &str = "protobuf-typemap";

#[derive(Default)]
pub(super) struct Typemap {
    /// By the path without module names.
    by_path: HashMap<String, Vec<Arc<Row>>>,
    by_message: HashMap<String, Vec<Arc<Row>>>,
}

struct Row {
    origin: String,
    path: String,
    message: String,
}

impl Row {
    fn names(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.path.split('/').filter(|name| !name.is_empty())
    }
}

impl Typemap {
    pub(super) async fn fetch(client: &Client) -> Result<Self> {
        let elem = vec![PathElem { name: CONTAINER.to_owned(), ..PathElem::default() }];
        let request = GetRequest {
            path: vec![gnmi::Path { origin: ORIGIN.to_owned(), elem, ..gnmi::Path::default() }],
            encoding: Encoding::JsonIetf.into(),
            ..GetRequest::default()
        };
        let response = client.get(request).await.map_err(|error| {
            DecodeError::UnknownMessage(format!("the target gives no typemap ({error})"))
        })?;
        let updates = response.notification.into_iter().flat_map(|one| one.update);
        let mut typemap = Self::default();
        for value in updates.filter_map(|update| update.val?.value) {
            if let Typed::JsonVal(bytes) | Typed::JsonIetfVal(bytes) = value {
                typemap.read(&serde_json::from_slice(&bytes)?);
            }
        }
        Ok(typemap)
    }

    fn read(&mut self, json: &Json) {
        for origin in entries(member(json, CONTAINER).unwrap_or(json), "origin") {
            for container in entries(origin, "container") {
                let Some(row) = read_row(origin, container).map(Arc::new) else { continue };
                self.by_path.entry(bare_path(row.names())).or_default().push(row.clone());
                self.by_message.entry(row.message.clone()).or_default().push(row);
            }
        }
    }

    /// The messages that fit a reply's path best, likeliest first.
    ///
    /// A reply repeats the request's spelling, which the typemap need not list: an alias of the
    /// origin, and names with a module, a YANG prefix or neither.
    pub(super) fn messages(&self, origin: &str, path: &[Elem]) -> Vec<&str> {
        let origin = listed_origin(origin);
        let names = || path.iter().map(|elem| elem.name.as_str());
        // A module's name on the first element overrides the origin, and `rfc7951` narrows nothing.
        let origin_decides = origin != RFC7951 && names().take(1).all(|top| !top.contains(':'));
        let distance = |row: &Row| {
            let respelled = row.names().zip(names()).filter(|(listed, given)| listed != given);
            (origin_decides && row.origin != origin, respelled.count())
        };
        let mut rows: Vec<_> = self.rows_at(&bare_path(names())).iter().collect();
        let least = rows.iter().map(|row| distance(row)).min();
        rows.retain(|row| Some(distance(row)) == least);
        rows.sort_by_key(|row| row.origin != origin);
        rows.into_iter().map(|row| row.message.as_str()).collect()
    }

    /// How `origin` spells the node called `name` whose message this is.
    pub(super) fn spelling(&self, origin: &str, message: &str, name: &str) -> Option<&str> {
        let origin = listed_origin(origin);
        // Where top-level names clash, the bare one holds only in its own origin or OpenConfig's.
        let is_usable = |row: &&Arc<Row>| {
            [origin, OPENCONFIG].contains(&row.origin.as_str())
                || row.names().count() > 1
                || self.rows_at(&row.path).iter().all(|other| other.message == message)
        };
        let rows = self.by_message.get(message)?.iter().filter(is_usable);
        let spellings = rows.filter_map(|row| {
            let listed = row.names().next_back().filter(|listed| without_module(listed) == name)?;
            Some(((row.origin != origin, listed.len()), listed))
        });
        spellings.min().map(|(_, listed)| listed)
    }

    fn rows_at(&self, bare_path: &str) -> &[Arc<Row>] {
        self.by_path.get(bare_path).map_or(&[], Vec::as_slice)
    }
}

fn listed_origin(origin: &str) -> &str {
    if origin.is_empty() { OPENCONFIG } else { origin }
}

fn bare_path<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.flat_map(|name| ["/", without_module(name)]).collect()
}

fn read_row(origin: &Json, container: &Json) -> Option<Row> {
    let text = |object, name| member(object, name)?.as_str();
    let url =
        text(container, "augmented-message-name").or_else(|| text(container, "message-name"))?;
    Some(Row {
        origin: text(origin, "name")?.to_owned(),
        path: text(container, "path")?.to_owned(),
        message: url.rsplit('/').next()?.to_owned(),
    })
}

fn member<'a>(object: &'a Json, name: &str) -> Option<&'a Json> {
    let mut members = object.as_object()?.iter();
    members.find(|(given, _)| without_module(given) == name).map(|(_, value)| value)
}

fn entries<'a>(object: &'a Json, list: &str) -> impl Iterator<Item = &'a Json> {
    member(object, list).and_then(Json::as_array).into_iter().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_augmented_message_is_preferred() {
        let mut typemap = Typemap::default();
        typemap.read(&serde_json::json!({"protobuf-typemap": {"origin": [{
            "name": "openconfig",
            "container": [{
                "path": "/box",
                "message-name": "one.example/base.Box",
                "augmented-message-name": "two.example/vendor.Box",
            }],
        }]}}));
        let path: gnmid_schema::PathText = "/box".parse().unwrap();
        assert_eq!(typemap.messages("", &path.0), ["vendor.Box"]);
    }
}
