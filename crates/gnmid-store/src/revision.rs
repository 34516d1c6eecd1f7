//! How often each leaf has changed, which tells a reader who skipped commits what it missed.

use crate::Data;
use crate::data::Child;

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
