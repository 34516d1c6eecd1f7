//! A device's raw databases, which SONiC's collectors read beside the tree.

use std::collections::{BTreeMap, BTreeSet};

use gnmid_device::{BackendError, Notifier};

use crate::config_db::{CONFIG_DB, Fields, RowId};

/// Some rows of a database, with their fields.
pub type RowMap = BTreeMap<RowId, Fields>;

/// One database: tables of rows of string fields. A hash that is a table by itself is the row
/// with an empty key.
pub trait Tables: Send {
    /// The rows among `wanted` that exist. It may stop once their [`weight`] is over `most_bytes`.
    fn read(&mut self, wanted: &BTreeSet<Rows>, most_bytes: usize) -> Result<RowMap, BackendError>;

    /// Starts to note what changes, and to wake `notifier` when something has.
    fn follow(&mut self, notifier: Notifier) -> Result<(), BackendError>;

    /// Stops that.
    fn unfollow(&mut self);

    /// What may have changed since the last call, without waiting for anything to.
    fn changes(&mut self) -> Vec<Rows>;
}

/// About how many bytes a row takes in memory.
pub fn weight(row: &RowId, fields: &Fields) -> usize {
    let cells: usize = fields.iter().map(|(name, text)| 96 + name.len() + text.len()).sum();
    256 + row.key.len() + cells
}

/// The databases that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Database {
    /// The configuration.
    Config,
    /// What applications ask of the hardware.
    Appl,
    /// Operational state.
    State,
    /// Counters.
    Counters,
}

impl Database {
    /// Each of them.
    pub const ALL: [Self; 4] = [Self::Config, Self::Appl, Self::State, Self::Counters];

    /// The one that SONiC calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|database| database.name() == name)
    }

    /// What SONiC calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Config => CONFIG_DB,
            Self::Appl => "APPL_DB",
            Self::State => "STATE_DB",
            Self::Counters => "COUNTERS_DB",
        }
    }

    /// What follows a table's name, and joins the parts of a key.
    pub fn separator(self) -> &'static str {
        match self {
            Self::Config | Self::State => "|",
            Self::Appl | Self::Counters => ":",
        }
    }
}

/// A part of a database.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rows {
    /// Every table but the [`PortTable`]s.
    All,
    /// One table.
    Table(String),
    /// One row.
    One(RowId),
}

impl Rows {
    /// Whether `parts` has this part, or one that contains it.
    pub fn is_within(&self, parts: &BTreeSet<Self>) -> bool {
        parts.contains(self)
            || match self {
                Self::All => false,
                Self::Table(name) => PortTable::named(name).is_none() && parts.contains(&Self::All),
                Self::One(row) => Self::Table(row.table.clone()).is_within(parts),
            }
    }
}

/// A virtual table of COUNTERS_DB: a real table's rows, keyed by [`PortKey`] and not by object id.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct PortTable {
    /// It holds the separator, so that no real table has it.
    pub name: &'static str,
    /// The table that has the rows.
    pub source: &'static str,
    /// The hash that gives each port's or queue's object id.
    pub name_map: &'static str,
}

impl PortTable {
    /// Each port's counters.
    pub const COUNTERS: Self =
        Self { name: "COUNTERS:ports", source: "COUNTERS", name_map: "COUNTERS_PORT_NAME_MAP" };
    /// Each port's rates.
    pub const RATES: Self = Self { name: "RATES:ports", source: "RATES", ..Self::COUNTERS };
    /// Each queue's counters.
    pub const QUEUES: Self =
        Self { name: "COUNTERS:queues", name_map: "COUNTERS_QUEUE_NAME_MAP", ..Self::COUNTERS };
    /// Each of them.
    pub const ALL: [&Self; 3] = [&Self::COUNTERS, &Self::RATES, &Self::QUEUES];

    /// The one of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|table| table.name == name)
    }
}

/// The key of a row in a [`PortTable`].
#[derive(Clone, Copy, Debug)]
pub struct PortKey<'a> {
    /// SONiC's name for the port.
    pub name: &'a str,
    /// The vendor's name for it, or else SONiC's.
    pub alias: &'a str,
    /// The queue's number; empty for the port itself.
    pub queue: &'a str,
}

impl<'a> PortKey<'a> {
    /// As a row's key.
    pub fn join(self) -> String {
        [self.name, self.queue, self.alias].join("|")
    }

    /// From a row's key.
    pub fn split(key: &'a str) -> Option<Self> {
        let mut parts = key.splitn(3, '|');
        Some(Self { name: parts.next()?, queue: parts.next()?, alias: parts.next()? })
    }
}
