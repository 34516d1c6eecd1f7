//! Making trees that were built apart keep one copy of what they have in common.

use crate::data::Child;
use crate::{Branch, Data, Entries};

/// Points `own` at each part of `other` that it has a copy of. Returns whether that is all of it.
pub(crate) fn share(own: &mut Branch, other: &Branch) -> bool {
    if own.is_same(other) {
        return true;
    }
    let mut is_copy = own.children().len() == other.children().len()
        && (own.is_configured(), own.rank()) == (other.is_configured(), other.rank())
        && own.annotations().eq(other.annotations());
    for child in &mut own.content_mut().children {
        is_copy &= other.child(child.node).is_some_and(|other| share_child(child, other));
    }
    if is_copy {
        *own = other.clone();
    }
    is_copy
}

fn share_child(own: &mut Child, other: &Child) -> bool {
    let is_copy = match (&mut own.data, &other.data) {
        (Data::Branch(own), Data::Branch(other)) => share(own, other),
        (Data::List(own), Data::List(other)) => share_list(own, other),
        (Data::Value(own), Data::Value(other)) if own == other => {
            *own = other.clone();
            true
        }
        _ => false,
    };
    is_copy && (own.author, own.revision) == (other.author, other.revision)
}

fn share_list(own: &mut Entries, other: &Entries) -> bool {
    let before = own.clone();
    let mut is_copy = true;
    for (key, theirs, entry) in before.changes_since(other) {
        let Some((theirs, mut entry)) = theirs.zip(entry.cloned()) else {
            is_copy = false;
            continue;
        };
        is_copy &= share(&mut entry, theirs);
        own.put(key.clone(), entry);
    }
    if is_copy {
        *own = other.clone();
    }
    is_copy
}
