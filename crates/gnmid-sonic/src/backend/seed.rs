//! Filling an empty CONFIG_DB with the rows of loaded files, as those have them.

use std::collections::BTreeMap;

use super::redis_writes::{Write, with_fields};
use super::served_rows::{ServedRows, row_id};
use crate::config_db::{Fields, RowId};

/// Adds the rows that have no model to the first tree's `writes`. The others get the spelling of
/// their files where that means the same, since SONiC's daemons compare text.
pub(super) fn add_loaded_rows(
    rows: &ServedRows,
    writes: &mut Vec<Write>,
    from_files: Vec<(RowId, Fields)>,
) {
    let mut loaded = BTreeMap::<_, Fields>::new();
    for (row, fields) in from_files {
        let hash = loaded.entry(row).or_default();
        *hash = with_fields(std::mem::take(hash), fields.iter(), true);
    }
    let mut modelled = BTreeMap::new();
    for (row, after) in loaded {
        let (key, name) = (row.to_string(), rows.name(&row));
        match rows.tables.read_row(&row, &after) {
            Ok((path, data)) => drop(modelled.insert(path, (data, key, after))),
            Err(_) => {
                writes.push(Write { key, name, before: Fields::new(), after, is_served: false });
            }
        }
    }
    for write in writes {
        let read = row_id(&write.key).and_then(|row| rows.tables.read_row(&row, &write.after).ok());
        let same = read.and_then(|(path, data)| modelled.remove(&path).filter(|row| row.0 == data));
        if let Some((_, key, after)) = same {
            (write.key, write.after) = (key, after);
        }
    }
}
