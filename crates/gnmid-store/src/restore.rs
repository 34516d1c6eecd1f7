//! Bringing back an earlier configuration, under today's state.

use gnmid_schema::{Node, Schema};

use crate::data::{NO_CHILDREN, branch_or_empty, entries_or_empty};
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
            _ if node.has_state => draft.change(schema, node, |existing| match existing {
                Data::Branch(inner) => restore(schema, branch_or_empty(data), inner),
                Data::List(entries) => restore_list(schema, node, entries_or_empty(data), entries),
                Data::Value(_) => {}
            }),
            Some(before) => drop(draft.put(before.clone())),
            None => draft.remove(id),
        }
    }
    draft.copy_config_annotations(schema, old);
}

/// Takes out of `draft` the change from `before` to `after`, and keeps what has changed since.
pub(crate) fn undo(schema: &Schema, before: &Branch, after: &Branch, draft: &mut Branch) {
    if before.is_same(after) {
        return;
    }
    for (id, was, is) in before.pairs(after).filter(|&(id, ..)| schema[id].config) {
        let node = &schema[id];
        let sides = [was, is].map(|child| child.map(|child| &child.data));
        if node.holds_value() {
            match was {
                _ if sides[0] == sides[1] && was.map(|it| it.author) == is.map(|it| it.author) => {}
                Some(was) => drop(draft.put(was.clone())),
                None => draft.remove(id),
            }
            continue;
        }
        let [was, is] = sides.map(|side| side.and_then(Data::as_branch));
        draft.change(schema, node, |existing| match existing {
            Data::Branch(inner) if node.is_structural() => {
                undo(schema, was.unwrap_or(&NO_CHILDREN), is.unwrap_or(&NO_CHILDREN), inner);
            }
            Data::Branch(inner) => undo_instance(schema, was, is, inner),
            Data::List(entries) => {
                let [was, is] = sides.map(entries_or_empty);
                entries.reserve_ranks_of(was);
                for (key, was, is) in is.changes_since(was) {
                    entries
                        .change(schema, node, key, |entry| undo_instance(schema, was, is, entry));
                }
            }
            Data::Value(_) => {}
        });
    }
    if before.rank() != after.rank() {
        draft.set_rank(before.rank());
    }
    if !before.annotations().eq(after.annotations()) {
        draft.copy_config_annotations(schema, before);
        draft.drop_orphaned_annotations();
    }
}

/// The same for an entry or presence container, which either side may lack.
fn undo_instance(
    schema: &Schema,
    before: Option<&Branch>,
    after: Option<&Branch>,
    draft: &mut Branch,
) {
    match [before, after].map(|side| side.filter(|side| side.is_configured())) {
        [Some(before), Some(after)] if draft.is_configured() => undo(schema, before, after, draft),
        [Some(_), Some(_)] | [None, None] => {}
        [before, _] => restore(schema, before.unwrap_or(&NO_CHILDREN), draft),
    }
}

fn restore_list(schema: &Schema, list: &Node, old: &Entries, draft: &mut Entries) {
    draft.reserve_ranks_of(old);
    for (key, before, _) in draft.clone().changes_since(old) {
        let before = before.unwrap_or(&NO_CHILDREN);
        draft.change(schema, list, key, |entry| restore(schema, before, entry));
    }
}
