//! Errors that a configuration had when it was loaded, and may keep.
//!
//! A later release may find fault with what an earlier one stored. Such an error refuses no Set
//! until it is put right, and is then forgotten, so that it cannot come back.

use gnmid_schema::{Input, Path, Value};
use imbl::HashSet;

use super::{Validator, Verdict};
use crate::BrokenConstraint;
use crate::index::Index;

pub(crate) type Tolerated = HashSet<BrokenConstraint>;

/// The error of a stored text that its type no longer takes. No client can write such a one.
pub(crate) fn misfit(path: Path) -> BrokenConstraint {
    BrokenConstraint {
        path,
        rule: "the value does not match its type's pattern or length".to_owned(),
    }
}

impl Validator<'_> {
    /// A client may keep a faulty value, but not write another.
    pub(super) fn is_tolerated(&self, error: &BrokenConstraint) -> bool {
        let transaction = self.transaction;
        transaction.tolerated.contains(error)
            && !(transaction.is_request
                && transaction.base.value(&error.path) != transaction.draft.value_at(&error.path))
    }

    /// Checks again wherever an error is tolerated, to learn whether it is still there.
    pub(super) fn check_tolerated(&self, index: &Index) -> Verdict {
        let root = &self.tree.root;
        for error in &self.transaction.tolerated {
            let path = &error.path;
            let node = &self.schema[path.node()];
            if *error == misfit(path.clone()) {
                let members = self.transaction.draft.value_at(path).map_or(&[][..], Value::members);
                let mut texts = members.iter().filter_map(Value::as_str);
                if texts.any(|text| self.schema.value(node, Input::Text(text)).is_err()) {
                    self.still_broken.borrow_mut().insert(error.clone());
                }
                continue;
            }
            if let Some((_, above)) = path.0.split_last() {
                for parent in self.evaluated(root, self.tree.at(&Path(above.to_vec())))? {
                    self.check_count(&parent, node)?;
                }
            }
            if node.is_list() && path.key().is_none() {
                continue;
            }
            for instance in self.evaluated(root, self.tree.at(path))? {
                self.check_instance(&instance)?;
                self.check_unique(index, path)?;
                for member in self.schema.children(node.id) {
                    self.check_choices(&instance, member)?;
                }
            }
        }
        Ok(())
    }
}
