//! Finding what edits have left as it was, though they may have removed it and put it back.

use gnmid_schema::{Node, NodeId, Schema};

use crate::revision::Revision;
use crate::{Branch, Data, Entries};

/// Makes the root `new` share all that is equal in `old`, and continues each leaf's count of changes.
/// If nothing has changed, the two are then the same.
pub(crate) fn keep_unchanged(schema: &Schema, old: &Branch, new: &mut Branch) {
    branch(schema, &schema[NodeId::ROOT], old, new);
}

/// Returns whether the two are now the same.
fn branch(schema: &Schema, node: &Node, old: &Branch, new: &mut Branch) -> bool {
    if old.is_same(new) {
        return true;
    }
    let mut is_equal = old.children().len() == new.children().len()
        && (node.is_structural() || old.is_configured() == new.is_configured())
        && (!node.is_user_ordered() || old.rank() == new.rank())
        && old.annotations().eq(new.annotations());
    for before in old.children() {
        let Ok(index) = new.position(before.node) else {
            is_equal = false;
            continue;
        };
        let node = &schema[before.node];
        let child = &mut new.content_mut().children[index];
        is_equal &= match (&before.data, &mut child.data) {
            (Data::Branch(old), Data::Branch(new)) => branch(schema, node, old, new),
            (Data::List(old), Data::List(new)) => list(schema, node, old, new),
            (_, data) => {
                child.revision = Revision::after(Some(before), data);
                before.data == *data && before.author == child.author
            }
        };
    }
    if is_equal {
        *new = old.clone();
    }
    is_equal
}

fn list(schema: &Schema, node: &Node, old: &Entries, new: &mut Entries) -> bool {
    if old.is_same(new) {
        return true;
    }
    let mut is_equal = true;
    let mut kept = Vec::new();
    for (key, before, now) in new.changes_since(old) {
        if before.is_some() && now.is_some() {
            kept.push(key.clone());
        } else {
            is_equal = false;
        }
    }
    for key in kept {
        let Some(before) = old.get(&key) else { continue };
        is_equal &= new.change(schema, node, &key, |entry| branch(schema, node, before, entry));
    }
    if is_equal {
        *new = old.clone();
    }
    is_equal
}
