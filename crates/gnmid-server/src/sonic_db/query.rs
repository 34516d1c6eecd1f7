//! What the plain elements of one of SONiC's paths name.

use gnmid_backends::tables::{Database, PortTable, Rows};
use gnmid_schema::{Elem, PathText};
use gnmid_views::config_db::RowId;

use crate::status::CallError;

/// The two ways of asking, which also differ in their answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Dialect {
    /// Rows look as they do in `config_db.json`.
    Origin,
    /// Rows look as they do in Redis, and a key may be spread over several elements.
    Target,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Query {
    pub(crate) database: Database,
    pub(super) dialect: Dialect,
    /// As the client spelled it, which replies repeat.
    pub(crate) path: PathText,
    pub(crate) subject: Subject,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Database,
    Table(String),
    /// A row or a part of one. Only the data tells which reading is meant, so the first that has
    /// any counts.
    Spots(Vec<Spot>),
    Ports(Ports),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Spot {
    pub(crate) row: RowId,
    pub(crate) field: Option<String>,
    /// A member of the field, if that is a list.
    pub(crate) index: Option<usize>,
}

/// Counters by a port's name or alias.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ports {
    pub(super) table: &'static PortTable,
    pub(super) port: String,
    /// Whether `port` is only the start of the names that are meant.
    pub(super) is_pattern: bool,
    /// The place of the port among the path's elements.
    pub(super) position: usize,
    pub(super) field: Option<String>,
}

impl Query {
    /// `below` is the end of `path`, from the table on.
    pub(super) fn new(
        database: Database,
        dialect: Dialect,
        path: &PathText,
        below: &[Elem],
    ) -> Result<Self, CallError> {
        let malformed = |fault: &str| CallError::Malformed(format!("{path}: {fault}"));
        let lacking = |what: &str| CallError::Unsupported(format!("{path}: {what}"));
        let mut names = Vec::new();
        for Elem { name, keys } in below {
            names.push(name.as_str());
            match keys.as_slice() {
                [] => {}
                [(label, key)] if label == "key" && names.len() == 1 => names.push(key),
                _ => return Err(malformed("write a key as an element, or as TABLE[key=...]")),
            }
        }
        if names.contains(&"") {
            return Err(malformed("an element has no name"));
        }
        if names.first().is_some_and(|table| table.contains(database.separator())) {
            return Err(malformed("a table and its key are separate elements"));
        }

        let spot = |table: &str, key: &[&str], field: Option<&str>, index| Spot {
            row: RowId::new(table, key.join(database.separator())),
            field: field.map(str::to_owned),
            index,
        };
        let subject = match (names.as_slice(), dialect) {
            ([name @ ("COUNTERS" | "RATES"), port, rest @ ..], _)
                if database == Database::Counters && is_port(port) =>
            {
                let (table, field) = match (*name, rest) {
                    ("COUNTERS", ["Queues"]) => (&PortTable::QUEUES, None),
                    (_, ["Pfcwd" | "*" | "..."] | [_, _, ..]) => {
                        return Err(lacking("a port has only its fields, and Queues"));
                    }
                    ("COUNTERS", field) => (&PortTable::COUNTERS, field.first()),
                    (_, field) => (&PortTable::RATES, field.first()),
                };
                let start = port.strip_suffix('*');
                Subject::Ports(Ports {
                    table,
                    port: start.unwrap_or(port).to_owned(),
                    is_pattern: start.is_some(),
                    position: path.0.len() - rest.len() - 1,
                    field: field.map(|&name| name.to_owned()),
                })
            }
            _ if names.iter().any(|&name| name == "*" || name == "...") => {
                return Err(lacking("SONiC's tables take no wildcards; name the table instead"));
            }
            ([], _) => Subject::Database,
            ([table], _) => Subject::Table((*table).to_owned()),
            ([table, key, field], Dialect::Origin) => {
                Subject::Spots(vec![spot(table, &[key], Some(field), None)])
            }
            ([table, key, field, index], Dialect::Origin) => {
                let index = index.parse().map_err(|_| malformed("an index must be a number"))?;
                Subject::Spots(vec![spot(table, &[key], Some(field), Some(index))])
            }
            ([_, _, _, _, _, ..], Dialect::Origin) => {
                return Err(malformed("nothing is below a table, a key, a field and an index"));
            }
            ([table, start @ .., last], _) => Subject::Spots(vec![
                spot(table, &[start, &[last]].concat(), None, None),
                spot(table, start, Some(last), None),
            ]),
        };
        Ok(Self { database, dialect, path: path.clone(), subject })
    }

    /// What must be read to answer it.
    pub(super) fn rows(&self) -> Vec<Rows> {
        match &self.subject {
            Subject::Database => vec![Rows::All],
            Subject::Table(table) => vec![Rows::Table(table.clone())],
            Subject::Spots(spots) => spots.iter().map(|spot| Rows::One(spot.row.clone())).collect(),
            Subject::Ports(ports) => vec![Rows::Table(ports.table.name.to_owned())],
        }
    }

    /// Whether a Set may name it.
    pub(crate) fn is_writable(&self) -> bool {
        self.database == Database::Config && self.dialect == Dialect::Origin
    }
}

/// The tables' real keys are object ids, and a few words in capitals.
fn is_port(key: &str) -> bool {
    key.ends_with('*') || (!key.starts_with("oid") && key.contains(char::is_lowercase))
}
