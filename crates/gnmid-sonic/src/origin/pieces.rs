//! What each row adds to the answer to a query.

use std::sync::Arc;

use gnmid_server::source::Topic;
use gnmid_store::{Scope, View};
use serde_json::Value as Json;

use super::layout::{Layout, Shown};
use super::permissions;
use super::query::{Addressing, Ports, Query, Subject};
use crate::config_db::{ConfigDb, RowId, fields_to_json};
use crate::tables::{PortKey, Rows};

/// A row or a field that is to be sent.
pub(super) struct Piece {
    /// The names of the members that lead to it in the JSON value.
    pub(super) members: Vec<String>,
    /// Its own path, after the [`Query::stem`].
    pub(super) tail: Vec<String>,
    pub(super) before: Option<Json>,
    pub(super) after: Option<Json>,
    pub(super) skipped: u32,
}

/// Where a row goes in the answer, and which part of it.
#[derive(Default)]
struct Share<'a> {
    members: Vec<String>,
    tail: Vec<String>,
    field: Option<&'a str>,
    index: Option<usize>,
}

/// Answers one query from the cache of its database.
pub(super) struct TableEncoder {
    pub(super) query: Query,
    pub(super) layout: &'static Layout,
    pub(super) config_db: Arc<ConfigDb>,
}

impl TableEncoder {
    /// Gives `take` each piece that `view` shows and the reader of `topic` may see.
    pub(super) fn pieces(&self, topic: &Topic, view: View<'_>, mut take: impl FnMut(Piece)) {
        let mut is_answered = false;
        for rows in self.query.rows() {
            self.layout.walk(view, &rows, |row| {
                if let Some(piece) = self.piece(row, topic.filter.scope.as_deref()) {
                    is_answered = true;
                    take(piece);
                }
            });
            if is_answered && matches!(rows, Rows::One(_)) {
                return;
            }
        }
    }

    fn piece(&self, row: Shown, scope: Option<&Scope>) -> Option<Piece> {
        let Share { members, tail, field, index } = self.query.share(&row.id)?;
        let [before, after] = [row.before, row.after].map(|fields| {
            let fields = match scope {
                Some(scope) => permissions::visible(&self.config_db, scope, &row.id, fields?)?,
                None => fields?,
            };
            let mut whole = match self.query.addressing {
                Addressing::Origin => fields_to_json(&fields),
                Addressing::Target => fields.into_iter().collect(),
            };
            let Some(field) = field else { return Some(whole) };
            let mut value = whole.get_mut(field)?.take();
            let Some(index) = index else { return Some(value) };
            value.get_mut(index).map(Json::take)
        });
        // Nor may a client learn that hidden fields have changed.
        let is_due = row.is_due && after.is_some();
        let skipped = if scope.is_some() { 0 } else { row.skipped };
        (before != after || is_due).then_some(Piece { members, tail, before, after, skipped })
    }
}

impl Query {
    /// How many of its elements every piece's path starts with.
    pub(super) fn stem(&self) -> usize {
        match &self.subject {
            Subject::Ports(ports) if ports.is_pattern => ports.position,
            _ => self.path.0.len(),
        }
    }

    fn share(&self, row: &RowId) -> Option<Share<'_>> {
        let below = |names: &[&String]| {
            let names = names.iter().filter(|name| !name.is_empty());
            let members: Vec<_> = names.map(|&name| name.clone()).collect();
            Share { tail: members.clone(), members, ..Share::default() }
        };
        match &self.subject {
            Subject::Database => Some(below(&[&row.table, &row.key])),
            Subject::Table(_) => Some(below(&[&row.key])),
            Subject::RowParts(parts) => parts.iter().find(|part| part.row == *row).map(|part| {
                Share { field: part.field.as_deref(), index: part.index, ..Share::default() }
            }),
            Subject::Ports(ports) => self.port_share(ports, PortKey::split(&row.key)?),
        }
    }

    fn port_share<'a>(&self, ports: &'a Ports, key: PortKey<'_>) -> Option<Share<'a>> {
        let mut share = Share { field: ports.field.as_deref(), ..Share::default() };
        let mut names = [key.name, key.alias].into_iter();
        let label = if ports.is_pattern {
            names.any(|name| name.starts_with(&ports.port)).then_some(key.alias)?
        } else {
            names.find(|&name| name == ports.port)?
        };
        if ports.is_pattern {
            let rest = self.path.0.iter().skip(ports.position + 1).map(|elem| elem.name.clone());
            share.tail = std::iter::once(label.to_owned()).chain(rest).collect();
            share.members = std::iter::once(label.to_owned()).chain(ports.field.clone()).collect();
        }
        if !key.queue.is_empty() {
            share.members = vec![format!("{label}:{}", key.queue)];
            share.tail.extend(share.members.clone());
        }
        Some(share)
    }
}
