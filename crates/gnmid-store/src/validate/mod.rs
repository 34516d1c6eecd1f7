//! Incremental validation: only the constraints whose inputs changed are checked.
//!
//! `changes` walks what differs between two configurations. It has `checks` look at each changed
//! node, and `readers` find the constraints elsewhere that read it. Along the way the defaults in
//! use are brought up to date. `full_pass`, which is libyang's, is what the result must equal.

mod changes;
mod checks;
mod defaults;
mod full_pass;
mod readers;

use std::collections::HashSet;

pub(crate) use full_pass::validate_with_libyang;
use gnmid_schema::{Complaint, NodeId, Path, Schema, Violation};
use readers::Task;

use crate::Branch;
use crate::index::Index;
use crate::settle::is_explicit;
use crate::xpath::{Failure, Place, World};

/// Checks `draft`, and returns it with the defaults in use. `base` is the valid configuration that
/// it was made from, if there is one, and `index` is the draft's.
pub(crate) fn validate(
    schema: &Schema,
    base: Option<&Branch>,
    draft: &Branch,
    index: &Index,
) -> Result<Branch, Violation> {
    let world = World::new(schema, draft, index);
    let mut validator = Validator {
        schema,
        world: &world,
        result: draft.clone(),
        tasks: Vec::new(),
        queued: HashSet::new(),
    };
    validator.root(base)?;
    while let Some(task) = validator.tasks.pop() {
        validator.run(task)?;
    }
    Ok(validator.result)
}

struct Validator<'w, 'a> {
    schema: &'a Schema,
    /// The draft, which is only read.
    world: &'w World<'a>,
    /// The draft, as its defaults are corrected.
    result: Branch,
    tasks: Vec<Task>,
    /// Every task there has been. The draft does not change, so none needs doing twice.
    queued: HashSet<Task>,
}

type Verdict = Result<(), Violation>;

impl<'a> Validator<'_, 'a> {
    /// Fails with `cause`, unless `path` is in a module that has no configuration at all.
    fn refuse(&self, path: &Path, node: NodeId, cause: String, complaint: Complaint) -> Verdict {
        let module = self.schema.ancestry(node).last().map(|top| top.module);
        let mut tops = self.world.root.branch().children().iter();
        if !tops.any(|top| {
            Some(self.schema[top.node].module) == module && is_explicit(self.schema, top)
        }) {
            return Ok(());
        }
        Err(Violation { path: path.text(self.schema), cause, complaint })
    }

    /// An expression that cannot be evaluated at or below `place` fails the Set.
    fn evaluated<T>(&self, place: &Place<'a>, result: Result<T, Failure>) -> Result<T, Violation> {
        result.map_err(|cause| Violation {
            path: place.path().text(self.schema),
            cause,
            complaint: Complaint::default(),
        })
    }
}
