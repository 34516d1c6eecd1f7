//! How a list came from an earlier one, where that is by edits of a single entry.
//!
//! Most commits change one entry, and each is compared with its predecessor several times. Knowing
//! the key turns a walk through two B-trees, mostly over cold memory, into two lookups.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gnmid_schema::Key;

/// Stands for one content of a list. Zero is the empty one.
type Stamp = u64;

static STAMPS: AtomicU64 = AtomicU64::new(1);

#[derive(Clone, Debug, Default)]
pub(crate) struct Lineage {
    stamp: Stamp,
    /// The content that differs from this one at most in the entry with this key.
    ancestor: Option<(Stamp, Key)>,
}

impl Lineage {
    /// Notes an edit of the entry with `key`. `is_copy` if the content before it lives on.
    pub(crate) fn note_edit(&mut self, key: &Key, is_copy: bool) {
        if is_copy {
            self.ancestor = Some((self.stamp, key.clone()));
        } else {
            self.ancestor.take_if(|(_, edited)| edited != key);
        }
        self.stamp = STAMPS.fetch_add(1, Relaxed);
    }

    /// The only key in which the two may differ, if one is known to come from the other.
    pub(crate) fn only_difference<'a>(&'a self, other: &'a Self) -> Option<&'a Key> {
        let descent = |child: &'a Self, parent: &Self| {
            child.ancestor.as_ref().filter(|(stamp, _)| *stamp == parent.stamp).map(|(_, key)| key)
        };
        descent(self, other).or_else(|| descent(other, self))
    }
}

#[cfg(test)]
mod tests {
    use gnmid_schema::Key;

    use crate::{Branch, Entries};

    /// Copies and edits of a few lists, in an order that a seed fixes.
    #[test]
    fn differences_are_those_that_a_scan_finds() {
        let mut below = crate::seeded::numbers_below();
        let mut lists = vec![Entries::default(); 3];
        let keys = [0, 1, 2].map(Key::position);
        for _ in 0..5_000 {
            let list = below(3);
            let key = &keys[below(3)];
            match below(4) {
                0 => lists[list] = lists[below(3)].clone(),
                1 => lists[list].remove(key),
                2 => drop(lists[list].push(key.clone(), Branch::default())),
                _ => drop(lists[list].put(key.clone(), Branch::default())),
            }
            let (old, new) = (&lists[below(3)], &lists[below(3)]);
            let differs = |key: &&Key| match (old.get(key), new.get(key)) {
                (Some(old), Some(new)) => !old.is_same(new),
                (old, new) => old.or(new).is_some(),
            };
            assert!(new.changes_since(old).map(|(key, ..)| key).eq(keys.iter().filter(differs)));
        }
    }
}
