//! The redb file: its tables, and transactions on them.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use redb::{ReadableTable, StorageBackend, TableDefinition};

use super::StorageErrorKind;
use super::changes::Changes;
use super::error::Result;

/// The version of the tables and of the records in them.
pub(super) const FORMAT: u32 = 1;

const META: TableDefinition<&str, &str> = TableDefinition::new("meta");
const CONFIG: TableDefinition<&str, &str> = TableDefinition::new("config");
const FORMAT_KEY: &str = "format";
const PENDING_KEY: &str = "pending-commit";

/// The tree serves all reads, so this only has to hold the upper pages.
const CACHE_BYTES: usize = 1 << 20;

pub(super) type Records = BTreeMap<String, String>;

/// All that a file holds.
#[derive(PartialEq)]
pub(super) struct Contents {
    pub(super) records: Records,
    /// The id of a commit that was made after these records, and is not confirmed.
    pub(super) pending: Option<String>,
}

/// What a transaction does to the records that are there.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Others {
    Keep,
    Drop,
}

#[derive(Debug)]
pub(super) struct Database(redb::Database);

impl Database {
    /// Opens it, after redb's recovery if need be. An empty file becomes a new database.
    pub(super) fn open(file: impl StorageBackend) -> Result<Self> {
        let mut builder = redb::Builder::new();
        // Later releases of redb open no older format.
        builder.create_with_file_format_v3(true).set_cache_size(CACHE_BYTES);
        Ok(Self(builder.create_with_backend(file)?))
    }

    /// Compares every page in use with its checksum, which redb skips after a clean stop.
    pub(super) fn verify(&mut self) -> Result<()> {
        self.0.check_integrity()?;
        Ok(())
    }

    pub(super) fn read(&self) -> Result<Contents> {
        let reader = self.0.begin_read()?;
        let rows = |table| {
            let table = reader.open_table(table)?;
            let rows = table.iter()?.map(|row| {
                let (key, value) = row?;
                Ok((str::to_owned(key.value()), str::to_owned(value.value())))
            });
            rows.collect::<Result<Records>>()
        };
        let mut meta = rows(META)?;
        match meta.get(FORMAT_KEY).and_then(|format| format.parse().ok()) {
            Some(FORMAT) => {
                Ok(Contents { records: rows(CONFIG)?, pending: meta.remove(PENDING_KEY) })
            }
            Some(newer) if newer > FORMAT => Err(StorageErrorKind::NewerFormat(newer)),
            _ => Err(StorageErrorKind::damaged("it names no format")),
        }
    }

    /// One transaction, which is on the disk when this returns.
    pub(super) fn write(
        &self,
        others: Others,
        changes: &Changes,
        pending: Option<&str>,
    ) -> Result<()> {
        let mut writer = self.0.begin_write()?;
        // With one phase, redb takes a damaged last commit for an unfinished one, and drops it.
        writer.set_two_phase_commit(true);
        if others == Others::Drop {
            writer.delete_table(CONFIG)?;
        }
        let format = FORMAT.to_string();
        let meta = [(FORMAT_KEY, Some(&*format)), (PENDING_KEY, pending)];
        let records = changes.iter().map(|(key, record)| (&**key, record.as_deref()));
        write_rows(&writer, META, meta.into_iter())?;
        write_rows(&writer, CONFIG, records)?;
        Ok(writer.commit()?)
    }
}

fn write_rows<'a>(
    writer: &redb::WriteTransaction,
    table: TableDefinition<'_, &'static str, &'static str>,
    rows: impl Iterator<Item = (&'a str, Option<&'a str>)>,
) -> Result<()> {
    let mut table = writer.open_table(table)?;
    for (key, value) in rows {
        match value {
            Some(value) => table.insert(key, value)?,
            None => table.remove(key)?,
        };
    }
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
