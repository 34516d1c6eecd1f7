//! How often each leaf has changed, which tells a reader who skipped commits what it missed.

use gnmid_schema::Schema;

use crate::data::Child;
use crate::{Branch, Data};

/// A count of changes, in the three bytes that a child has to spare. It wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Revision([u8; 3]);

const MODULUS: u32 = 1 << 24;

impl Revision {
    /// The revision of a leaf that was `before` and now holds `data`.
    pub(crate) fn after(before: Option<&Child>, data: &Data) -> Self {
        let count =
            before.map_or(0, |before| before.revision.count() + u32::from(before.data != *data));
        let [a, b, c, _] = count.to_le_bytes();
        Self([a, b, c])
    }

    /// How many values the leaf had between `earlier` and this one.
    pub(crate) fn skipped_since(self, earlier: Option<Self>) -> u32 {
        match earlier.map(|earlier| self.count().wrapping_sub(earlier.count()) % MODULUS) {
            Some(changes) if changes < MODULUS / 2 => changes.saturating_sub(1),
            // The leaf is new, or was removed on the way and started again.
            _ => self.count(),
        }
    }

    fn count(self) -> u32 {
        let [a, b, c] = self.0;
        u32::from_le_bytes([a, b, c, 0])
    }
}

/// Continues the counts of `old` in `new`, whose edits may have removed a leaf and put it back.
pub(crate) fn carry_over(schema: &Schema, old: &Branch, new: &mut Branch) {
    if old.is_same(new) {
        return;
    }
    for before in old.children() {
        let Ok(index) = new.position(before.node) else { continue };
        let node = &schema[before.node];
        let child = &mut new.content_mut().children[index];
        match (&before.data, &mut child.data) {
            (Data::Branch(old), Data::Branch(new)) => carry_over(schema, old, new),
            (Data::List(old), Data::List(new)) => {
                let changes = new.changes_since(old);
                let kept = changes.filter_map(|(key, old, new)| old.and(new).map(|_| key.clone()));
                for key in kept.collect::<Vec<_>>() {
                    let Some(old) = old.get(&key) else { continue };
                    new.change(schema, node, &key, |entry| carry_over(schema, old, entry));
                }
            }
            (_, data) => child.revision = Revision::after(Some(before), data),
        }
    }
}
