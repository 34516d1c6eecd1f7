//! What it costs to keep an old tree beside a newer one.

use gnmid_schema::Value;

use crate::data::{BranchContent, EntriesContent, NO_CHILDREN, branch_or_empty, entries_or_empty};
use crate::{Branch, Data, Entries};

/// A shared allocation's counts, and the allocator's own header.
const OVERHEAD: usize = 32;
/// A node of a list's B-tree, and how many entries one that is half full holds.
const LIST_NODE_BYTES: usize = 440;
const LIST_NODE_ENTRIES: usize = 8;

/// About how many bytes `old` holds that `new` does not share.
pub(crate) fn unshared(old: &Branch, new: &Branch) -> usize {
    if old.is_same(new) {
        return 0;
    }
    let below = old.pairs(new).filter_map(|(_, old, new)| {
        let new = new.map(|new| &new.data);
        Some(match &old?.data {
            Data::Value(value) if new.and_then(Data::as_value) == Some(value) => 0,
            Data::Value(value) => heap_bytes(value),
            Data::Branch(old) => unshared(old, branch_or_empty(new)),
            Data::List(old) => list(old, entries_or_empty(new)),
        })
    });
    let own = size_of::<BranchContent>() + size_of_val(old.children());
    2 * OVERHEAD + own + below.sum::<usize>()
}

fn list(old: &Entries, new: &Entries) -> usize {
    if old.is_same(new) {
        return 0;
    }
    let mut changed = 0;
    let mut bytes = OVERHEAD + size_of::<EntriesContent>();
    for (_, old, new) in new.changes_since(old) {
        changed += 1;
        bytes += old.map_or(0, |old| unshared(old, new.unwrap_or(&NO_CHILDREN)));
    }
    let levels = 1 + old.len().max(1).ilog(LIST_NODE_ENTRIES) as usize;
    bytes + LIST_NODE_BYTES * (changed * levels).min(1 + old.len() / LIST_NODE_ENTRIES)
}

fn heap_bytes(value: &Value) -> usize {
    match value {
        Value::String(text) | Value::Bits(text) | Value::InstanceId(text) | Value::Any(text) => {
            OVERHEAD + text.len()
        }
        Value::Binary(bytes) => 2 * OVERHEAD + bytes.len(),
        Value::List(members) => {
            let each = members.iter().map(|member| size_of::<Value>() + heap_bytes(member));
            2 * OVERHEAD + each.sum::<usize>()
        }
        _ => 0,
    }
}
