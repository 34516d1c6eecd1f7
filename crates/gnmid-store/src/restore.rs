//! Bringing back an earlier configuration, under today's state.

use gnmid_schema::{Node, Schema};

use crate::data::{NO_CHILDREN, NO_ENTRIES};
use crate::{Branch, Data, Entries};

/// Gives `draft` the configuration of `old`. Only what the two do not share is visited.
pub(crate) fn restore(schema: &Schema, old: &Branch, draft: &mut Branch) {
    if old.is_same(draft) {
        return;
    }
    let current = draft.clone();
    let content = draft.content_mut();
    (content.configured, content.rank) = (old.is_configured(), old.rank());
    for (id, before, _) in old.pairs(&current) {
        let node = &schema[id];
        let data = before.map(|before| &before.data);
        match before {
            _ if !node.config || node.is_key() => {}
            _ if node.has_state => draft.change(schema, node, |held| match held {
                Data::Branch(inner) => {
                    restore(schema, data.and_then(Data::as_branch).unwrap_or(&NO_CHILDREN), inner)
                }
                Data::List(entries) => {
                    let old = data.and_then(Data::as_list).unwrap_or(&NO_ENTRIES);
                    restore_list(schema, node, old, entries);
                }
                Data::Value(_) => {}
            }),
            Some(before) => drop(draft.put(before.clone())),
            None => draft.remove(id),
        }
    }
}

fn restore_list(schema: &Schema, list: &Node, old: &Entries, draft: &mut Entries) {
    draft.reserve_ranks_of(old);
    for (key, before, _) in draft.clone().changes_since(old) {
        let before = before.unwrap_or(&NO_CHILDREN);
        draft.change(schema, list, key, |entry| restore(schema, before, entry));
    }
}
