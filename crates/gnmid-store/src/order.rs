//! Keeping the ranks of entries that were written anew in the order that they had.
//!
//! An entry with another rank counts as moved: it is stored again, and needs the right to write it.

use gnmid_schema::{Node, Schema};

use crate::{Branch, Data, Entries};

/// Gives the entries of the user-ordered lists in `draft` their ranks in `base`, as far as the new
/// order allows.
pub(crate) fn keep_ranks(schema: &Schema, base: &Branch, draft: &mut Branch) {
    if base.is_same(draft) {
        return;
    }
    for (id, before) in base.iter() {
        let node = &schema[id];
        if !node.has_user_ordered || draft.get(id).is_none() {
            continue;
        }
        draft.change(schema, node, |data| match (before, data) {
            (Data::Branch(before), Data::Branch(now)) => keep_ranks(schema, before, now),
            (Data::List(before), Data::List(now)) => list(schema, node, before, now),
            _ => {}
        });
    }
}

fn list(schema: &Schema, list: &Node, base: &Entries, draft: &mut Entries) {
    let mut kept = Vec::new();
    let mut has_new_ranks = false;
    for (key, before, now) in draft.changes_since(base) {
        if let Some((before, now)) = before.zip(now) {
            kept.push(key.clone());
            has_new_ranks |= before.is_configured() && before.rank() != now.rank();
        }
    }
    for key in kept {
        let Some(before) = base.get(&key) else { continue };
        draft.change(schema, list, &key, |entry| keep_ranks(schema, before, entry));
    }
    if !has_new_ranks || !list.is_user_ordered() {
        return;
    }
    draft.reserve_ranks_of(base);
    let mut last = 0;
    for (key, entry) in draft.clone().by_rank() {
        if !entry.is_configured() {
            continue;
        }
        let before = base.get(key).filter(|before| before.is_configured()).map(Branch::rank);
        last = before.filter(|&rank| rank > last).unwrap_or_else(|| draft.take_rank());
        if entry.rank() != last {
            draft.change(schema, list, key, |entry| entry.set_rank(last));
        }
    }
}
