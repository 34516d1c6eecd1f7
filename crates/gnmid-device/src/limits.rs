//! How much one Set may do to a device.

use std::sync::Arc;

use gnmid_store::{Budget, Tree};

use crate::error::{CommitError, Result};

/// How much one Set may do to a device.
#[derive(Clone, Debug)]
pub struct SetLimits {
    /// Bounds its work, and stops it if its client leaves before it commits.
    pub budget: Arc<Budget>,
    /// About how many bytes the tree may take. A Set that adds nothing is never refused for it.
    pub tree_size: usize,
    /// How many roles of master arbitration the device may have to remember.
    pub roles: usize,
}

impl Default for SetLimits {
    /// No limits.
    fn default() -> Self {
        Self { budget: Arc::default(), tree_size: usize::MAX, roles: usize::MAX }
    }
}

/// The size of a device's tree as of its last Set, from which that of a later one soon follows.
#[derive(Default)]
pub struct TreeSize(Option<(Tree, isize)>);

impl TreeSize {
    /// Refuses `new` in the place of `current` if it is larger, and takes more than `most` bytes.
    pub fn admit(&mut self, current: &Tree, new: &Tree, most: usize) -> Result<()> {
        let empty = || (Tree::new(current.schema().clone()), 0);
        let (measured, bytes) = self.0.get_or_insert_with(empty);
        let growth = new.growth_since(current);
        let new_bytes = *bytes + current.growth_since(measured) + growth;
        if growth > 0 && new_bytes.unsigned_abs() > most {
            self.0 = Some((current.without_index(), new_bytes - growth));
            return Err(CommitError::TreeTooLarge(most));
        }
        self.0 = Some((new.without_index(), new_bytes));
        Ok(())
    }
}

/// One Set's limits, with what it takes to check them.
pub(crate) struct LimitCheck<'a> {
    pub(crate) limits: &'a SetLimits,
    pub(crate) size: &'a mut TreeSize,
}

impl LimitCheck<'_> {
    /// The last check before `new` is committed in the place of `current`.
    pub(crate) fn admit(&mut self, current: &Tree, new: &Tree) -> Result<()> {
        self.limits.budget.check()?;
        self.size.admit(current, new, self.limits.tree_size)
    }
}
