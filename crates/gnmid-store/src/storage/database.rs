//! The redb file: its tables, and transactions on them.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use redb::{AccessGuard, StorageBackend, TableDefinition};

use super::StorageErrorKind;
use super::block_table::{self, BLOCKS, Turnover};
use super::changes::changes;
use super::error::Result;
use crate::data::NO_CHILDREN;
use crate::{Branch, Tree};

/// The version of the tables and of the records in them.
pub(super) const FORMAT: u32 = 2;
/// The version of the rules of validation. It rises when they refuse what they once accepted.
pub(super) const CHECKS: u32 = 1;

const META: TableDefinition<&str, &str> = TableDefinition::new("meta");
/// Format 1 has a row for each record, in place of the blocks.
const RECORD_ROWS: TableDefinition<&str, &str> = TableDefinition::new("config");
const FORMAT_KEY: &str = "format";
const CHECKS_KEY: &str = "checks";
const PENDING_KEY: &str = "pending-commit";

/// The tree serves all reads, so this only has to hold the upper pages.
const CACHE_BYTES: usize = 1 << 20;
/// redb may make a file this large for next to no data.
const SMALL_FILE_BYTES: u64 = 4 << 20;

/// What a file says about its records.
#[derive(Debug, PartialEq)]
pub(super) struct Meta {
    pub(super) format: u32,
    /// The version of the rules under which they were found wholly valid.
    pub(super) checks: Option<u32>,
    /// The id of a commit that was made after them, and is not confirmed.
    pub(super) pending: Option<String>,
}

/// What a transaction writes, besides the table `meta`.
#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    /// Nothing, since the file holds this tree.
    Unchanged(&'a Tree),
    /// What differs from the first tree, which the file holds, to the second.
    Difference(&'a Tree, &'a Tree),
    /// This tree, in place of whatever the file holds.
    All(&'a Tree),
}

/// A file's records, in the order of their keys.
pub(super) enum Records {
    Blocks(Box<block_table::Reader>),
    Rows(Box<Rows>),
}

pub(super) struct Rows {
    rest: redb::Range<'static, &'static str, &'static str>,
    current: Option<(AccessGuard<'static, &'static str>, AccessGuard<'static, &'static str>)>,
}

impl Records {
    /// The next key and its record.
    pub(super) fn read(&mut self) -> Result<Option<(&str, &str)>> {
        match self {
            Self::Blocks(reader) => reader.read(),
            Self::Rows(rows) => {
                rows.current = rows.rest.next().transpose()?;
                Ok(rows.current.as_ref().map(|(key, record)| (key.value(), record.value())))
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Database {
    redb: redb::Database,
    /// The room that the blocks take.
    room: u64,
    /// The room of the blocks written or removed since the file was last written whole.
    turnover: u64,
}

impl Database {
    /// Opens it, after redb's recovery if need be. An empty file becomes a new database.
    pub(super) fn open(file: impl StorageBackend) -> Result<Self> {
        let mut builder = redb::Builder::new();
        // Later releases of redb open no older format.
        builder.create_with_file_format_v3(true).set_cache_size(CACHE_BYTES);
        Ok(Self { redb: builder.create_with_backend(file)?, room: 0, turnover: 0 })
    }

    /// Compares every page in use with its checksum, which redb skips after a clean stop.
    pub(super) fn verify(&mut self) -> Result<()> {
        self.redb.check_integrity()?;
        Ok(())
    }

    pub(super) fn meta(&self) -> Result<Meta> {
        let table = self.redb.begin_read()?.open_table(META)?;
        let text = |key| -> Result<_> { Ok(table.get(key)?.map(|row| row.value().to_owned())) };
        let number = |key| -> Result<_> { Ok(text(key)?.and_then(|text| text.parse().ok())) };
        match number(FORMAT_KEY)? {
            Some(format @ 1..=FORMAT) => {
                Ok(Meta { format, checks: number(CHECKS_KEY)?, pending: text(PENDING_KEY)? })
            }
            Some(newer) if newer > FORMAT => Err(StorageErrorKind::NewerFormat(newer)),
            _ => Err(StorageErrorKind::damaged("it names no format")),
        }
    }

    pub(super) fn records(&self) -> Result<Records> {
        let reader = self.redb.begin_read()?;
        if self.meta()?.format == 1 {
            let rest = reader.open_table(RECORD_ROWS)?.range::<&str>(..)?;
            return Ok(Records::Rows(Box::new(Rows { rest, current: None })));
        }
        Ok(Records::Blocks(Box::new(block_table::Reader::new(&reader)?)))
    }

    /// Whether its records are those of `tree`.
    pub(super) fn holds(&self, tree: &Tree) -> Result<bool> {
        let mut records = self.records()?;
        let mut is_equal = true;
        changes(&Branch::default(), tree, &mut |key, record| {
            is_equal = is_equal && records.read()? == record.map(|record| (key, record));
            Ok(())
        })?;
        Ok(is_equal && records.read()?.is_none())
    }

    /// Finds out the room that the blocks take in a file that was there.
    pub(super) fn measure(&mut self) -> Result<()> {
        self.room = block_table::total_room(&self.redb.begin_read()?)?;
        self.turnover = self.room;
        Ok(())
    }

    /// Whether its file, of `file_bytes`, is worth writing afresh. redb grows a file by doubling,
    /// so a fresh one may take twice the room. Enough must also have changed to pay for the work.
    pub(super) fn is_wasteful(&self, file_bytes: u64) -> bool {
        file_bytes > SMALL_FILE_BYTES.max(self.room * 5 / 2) && self.turnover >= self.room / 4
    }

    /// Starts counting the changes that pay for the next fresh file.
    pub(super) fn reset_turnover(&mut self) {
        self.turnover = 0;
    }

    /// One transaction, which is on the disk when this returns. With `may_skip`, there is none
    /// unless a record changes.
    pub(super) fn write(
        &mut self,
        content: Content<'_>,
        pending: Option<&str>,
        may_skip: bool,
    ) -> Result<()> {
        let mut writer = self.redb.begin_write()?;
        // With one phase, redb takes a damaged last commit for an unfinished one, and drops it.
        writer.set_two_phase_commit(true);
        let turnover = match content {
            Content::Unchanged(_) => Turnover::default(),
            Content::Difference(old, new) => write_records(&writer, old.root(), new)?,
            Content::All(tree) => {
                writer.delete_table(RECORD_ROWS)?;
                writer.delete_table(BLOCKS)?;
                Turnover { removed: self.room, ..write_records(&writer, &NO_CHILDREN, tree)? }
            }
        };
        if may_skip && turnover == Turnover::default() {
            return Ok(writer.abort()?);
        }
        let (Content::Unchanged(tree) | Content::Difference(_, tree) | Content::All(tree)) =
            content;
        write_meta(&writer, tree, pending)?;
        writer.commit()?;
        self.room = (self.room + turnover.added).saturating_sub(turnover.removed);
        self.turnover += turnover.added.max(turnover.removed);
        Ok(())
    }
}

fn write_records(writer: &redb::WriteTransaction, old: &Branch, new: &Tree) -> Result<Turnover> {
    let mut blocks = block_table::Writer::new(writer)?;
    changes(old, new, &mut |key, record| blocks.put(key, record))?;
    blocks.finish()
}

fn write_meta(writer: &redb::WriteTransaction, tree: &Tree, pending: Option<&str>) -> Result<()> {
    let mut table = writer.open_table(META)?;
    table.insert(FORMAT_KEY, FORMAT.to_string().as_str())?;
    if tree.tolerated.is_empty() {
        table.insert(CHECKS_KEY, CHECKS.to_string().as_str())?;
    } else {
        table.remove(CHECKS_KEY)?;
    }
    match pending {
        Some(id) => table.insert(PENDING_KEY, id)?,
        None => table.remove(PENDING_KEY)?,
    };
    Ok(())
}

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// redb reads a few pages before it checks them, and asserts what it finds. This turns such a
/// panic into an error, unprinted. Panics anywhere else reach the hook that was there.
pub(super) fn catch_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_CATCHING.get() {
                earlier(info);
            }
        }));
    });
    let was_catching = IS_CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    outcome.unwrap_or_else(|_| Err(StorageErrorKind::damaged("its pages are inconsistent")))
}
