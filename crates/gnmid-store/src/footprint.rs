//! How much memory a tree takes beside another.

use gnmid_schema::Value;

use crate::data::{
    BranchContent, EntriesContent, NO_CHILDREN, NO_ENTRIES, branch_or_empty, entries_or_empty,
};
use crate::{Annotation, Branch, Data, Entries};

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
    let mut bytes = own_bytes(old) + below.sum::<usize>();
    if old.has_annotations() && !old.annotations().eq(new.annotations()) {
        bytes += annotation_bytes(old);
    }
    bytes
}

/// About how many bytes more `new` takes than `old`.
pub(crate) fn growth(old: &Branch, new: &Branch) -> isize {
    if old.is_same(new) {
        return 0;
    }
    let shallow = |branch| (own_bytes(branch) + annotation_bytes(branch)) as isize;
    let mut bytes = shallow(new) - shallow(old);
    for (_, old, new) in old.pairs(new) {
        let [old, new] = [old, new].map(|child| child.map(|child| &child.data));
        bytes += match new.or(old) {
            Some(Data::Branch(_)) => {
                instance_growth(old.and_then(Data::as_branch), new.and_then(Data::as_branch), 0)
            }
            Some(Data::List(_)) => {
                list_growth(old.and_then(Data::as_list), new.and_then(Data::as_list))
            }
            _ if old == new => 0,
            _ => {
                let held =
                    |data: Option<&Data>| data.and_then(Data::as_value).map_or(0, heap_bytes);
                held(new) as isize - held(old) as isize
            }
        };
    }
    bytes
}

/// The same for an instance that may come or go, and then brings `extra` bytes with it.
fn instance_growth(old: Option<&Branch>, new: Option<&Branch>, extra: usize) -> isize {
    let added = isize::from(new.is_some()) - isize::from(old.is_some());
    added * (own_bytes(&NO_CHILDREN) + extra) as isize
        + growth(old.unwrap_or(&NO_CHILDREN), new.unwrap_or(&NO_CHILDREN))
}

fn list_growth(old: Option<&Entries>, new: Option<&Entries>) -> isize {
    let added = isize::from(new.is_some()) - isize::from(old.is_some());
    let [old, new] = [old, new].map(|entries| entries.unwrap_or(&NO_ENTRIES));
    if old.is_same(new) {
        return 0;
    }
    let changes = new.changes_since(old);
    let entries =
        changes.map(|(_, old, new)| instance_growth(old, new, LIST_NODE_BYTES / LIST_NODE_ENTRIES));
    added * (OVERHEAD + size_of::<EntriesContent>() + LIST_NODE_BYTES) as isize
        + entries.sum::<isize>()
}

fn own_bytes(branch: &Branch) -> usize {
    2 * OVERHEAD + size_of::<BranchContent>() + size_of_val(branch.children())
}

fn annotation_bytes(branch: &Branch) -> usize {
    let values = branch.annotations().map(|(_, value)| heap_bytes(value));
    values.map(|bytes| 2 * size_of::<(Annotation, Value)>() + bytes).sum()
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
