//! What the plain elements of one of SONiC's paths name.

use gnmid_schema::{Elem, PathText};
use gnmid_server::source::FullPath;
use gnmid_server::{CallError, CallResult};

use crate::config_db::RowId;
use crate::tables::{Database, PortTable, Rows};

pub(super) const ORIGIN: &str = "sonic-db";
/// The one instance of each database that a switch with a single ASIC has.
const INSTANCE: &str = "localhost";

/// Whether a request's target names a database.
pub(super) fn is_database(target: &str) -> bool {
    Database::named(split_target(target).0).is_some()
}

fn split_target(target: &str) -> (&str, &str) {
    target.split_once('/').unwrap_or((target, INSTANCE))
}

/// The two ways of asking, which also differ in their answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Addressing {
    /// Rows look as they do in `config_db.json`.
    Origin,
    /// Rows look as they do in Redis, and a key may be spread over several elements.
    Target,
}

pub(super) struct Query {
    pub(super) database: Database,
    pub(super) addressing: Addressing,
    /// As the client spelled it, which replies repeat.
    pub(super) path: PathText,
    pub(super) subject: Subject,
}

pub(super) enum Subject {
    Database,
    Table(String),
    /// A row or a part of one. Only the data tells which reading is meant, so the first that has
    /// any counts.
    RowParts(Vec<RowPart>),
    Ports(Ports),
}

pub(super) struct RowPart {
    pub(super) row: RowId,
    pub(super) field: Option<String>,
    /// A member of the field, if that is a list.
    pub(super) index: Option<usize>,
}

/// Counters by a port's name or alias.
pub(super) struct Ports {
    pub(super) table: &'static PortTable,
    pub(super) port: String,
    /// Whether `port` is only the start of the names that are meant.
    pub(super) is_pattern: bool,
    /// The index of the port among the path's elements.
    pub(super) position: usize,
    pub(super) field: Option<String>,
}

impl Query {
    /// What `full` names under `target`. Without a switch there is only CONFIG_DB.
    pub(super) fn new(full: &FullPath, target: &str, has_switch: bool) -> CallResult<Self> {
        let path = &full.text;
        let (addressing, (name, instance), below) = match path.0.as_slice() {
            all if full.origin != ORIGIN => (Addressing::Target, split_target(target), all),
            [name, instance, below @ ..] if name.keys.is_empty() && instance.keys.is_empty() => {
                (Addressing::Origin, (&*name.name, &*instance.name), below)
            }
            _ => {
                let rule = "starts with a database and its instance, such as /CONFIG_DB/localhost";
                return Err(full.origin_error(rule));
            }
        };
        let lacking = |what: String| CallError::Unsupported(format!("{path}: {what}"));
        let Some(database) = Database::named(name) else {
            let known = Database::ALL.map(Database::name).join(", ");
            return Err(lacking(format!("the database {name:?} is not one of {known}")));
        };
        if instance != INSTANCE {
            return Err(lacking(format!("the only instance is {INSTANCE}, not {instance:?}")));
        }
        if !has_switch && database != Database::Config {
            return Err(lacking(format!("this target's backend has no {name}")));
        }
        Self::within(database, addressing, path, below)
    }

    /// `below` is the end of `path`, from the table on.
    fn within(
        database: Database,
        addressing: Addressing,
        path: &PathText,
        below: &[Elem],
    ) -> CallResult<Self> {
        let malformed = |cause: &str| CallError::Malformed(format!("{path}: {cause}"));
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

        let part = |table: &str, key: &[&str], field: Option<&str>, index| RowPart {
            row: RowId::new(table, key.join(database.separator())),
            field: field.map(str::to_owned),
            index,
        };
        let subject = match (names.as_slice(), addressing) {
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
            ([table, key, field], Addressing::Origin) => {
                Subject::RowParts(vec![part(table, &[key], Some(field), None)])
            }
            ([table, key, field, index], Addressing::Origin) => {
                let index = index.parse().map_err(|_| malformed("an index must be a number"))?;
                Subject::RowParts(vec![part(table, &[key], Some(field), Some(index))])
            }
            ([_, _, _, _, _, ..], Addressing::Origin) => {
                return Err(malformed("nothing is below a table, a key, a field and an index"));
            }
            ([table, start @ .., last], _) => Subject::RowParts(vec![
                part(table, &[start, &[last]].concat(), None, None),
                part(table, start, Some(last), None),
            ]),
        };
        Ok(Self { database, addressing, path: path.clone(), subject })
    }

    /// What must be read to answer it.
    pub(super) fn rows(&self) -> Vec<Rows> {
        match &self.subject {
            Subject::Database => vec![Rows::All],
            Subject::Table(table) => vec![Rows::Table(table.clone())],
            Subject::RowParts(parts) => {
                parts.iter().map(|part| Rows::One(part.row.clone())).collect()
            }
            Subject::Ports(ports) => vec![Rows::Table(ports.table.name.to_owned())],
        }
    }
}

/// The tables' real keys are object ids, and a few words in capitals.
fn is_port(key: &str) -> bool {
    key.ends_with('*') || (!key.starts_with("oid") && key.contains(char::is_lowercase))
}
