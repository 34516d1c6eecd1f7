//! Incremental validation: only the constraints whose inputs changed are checked.
//!
//! `changes` walks what differs between two configurations. It has `checks` look at each changed
//! node, and `readers` find the constraints elsewhere that read it. Along the way the defaults in
//! use are brought up to date. `full_pass`, which is libyang's, is what the result must equal.

mod changes;
mod checks;
mod defaults;
mod full_pass;
mod operations;
mod readers;

use std::cell::{OnceCell, RefCell};
use std::collections::HashSet;

pub(crate) use full_pass::validate_with_libyang;
use gnmid_schema::{ErrorInfo, ErrorPath, NodeId, Path, Schema, Violation};
use readers::Task;

use crate::index::Index;
use crate::normalize::is_explicit;
use crate::xpath::{AccessibleTree, Failure, Instance};
use crate::{Branch, BrokenConstraint};

pub(crate) type ErrorList = RefCell<Vec<BrokenConstraint>>;

/// Checks `draft`, and returns it with the defaults in use. `base` is the valid configuration that
/// it was made from, if there is one, and `index` is the draft's. `is_request` says whether the
/// change is a client's request, whose operation a `must` may ask for.
/// With `errors`, a broken constraint is noted there and the check goes on.
pub(crate) fn validate(
    schema: &Schema,
    base: Option<(&Branch, &Index)>,
    draft: &Branch,
    index: &Index,
    is_request: bool,
    errors: Option<&ErrorList>,
) -> Result<Branch, Violation> {
    let tree = AccessibleTree::new(schema, draft, index);
    let before = base.filter(|_| is_request && schema.operation_nodes().is_some());
    let before = before.map(|(root, index)| AccessibleTree::new(schema, root, index));
    let mut validator = Validator {
        schema,
        tree: &tree,
        before: before.as_ref(),
        result: draft.clone(),
        tasks: Vec::new(),
        queued: HashSet::new(),
        count_error: (!is_request).then(OnceCell::new),
        errors,
    };
    let verdict = validator.check_all(base.map(|(root, _)| root));
    match (verdict, validator.count_error.and_then(OnceCell::into_inner)) {
        (Ok(()), None) => Ok(validator.result),
        (Err(only), None) | (Ok(()), Some(only)) => Err(only),
        (Err(other), Some(first)) => Err(Violation {
            cause: format!("{}{}; also {other}", first.cause, first.info),
            info: ErrorInfo::default(),
            ..first
        }),
    }
}

struct Validator<'w, 'a> {
    schema: &'a Schema,
    /// The draft, which is only read.
    tree: &'w AccessibleTree<'a>,
    /// What the draft was made from, if a `must` may ask for the operation.
    before: Option<&'w AccessibleTree<'a>>,
    /// The draft, as its defaults are corrected.
    result: Branch,
    tasks: Vec<Task>,
    /// Every task there has been. The draft does not change, so none needs doing twice.
    queued: HashSet<Task>,
    /// The first node with too few or too many instances. That often only follows from another
    /// error, so checking goes on. It is `None` for a request, whose sender may have no right to
    /// see the other error.
    count_error: Option<OnceCell<Violation>>,
    errors: Option<&'w ErrorList>,
}

type Verdict = Result<(), Violation>;

impl<'a> Validator<'_, 'a> {
    fn check_all(&mut self, base: Option<&'a Branch>) -> Verdict {
        self.root(base)?;
        while let Some(task) = self.tasks.pop() {
            self.run(task)?;
        }
        self.check_operations()
    }

    /// Fails with `cause`, unless `path` is in a module that has no configuration at all.
    fn refuse(&self, path: &Path, node: NodeId, cause: String, info: ErrorInfo) -> Verdict {
        self.refuse_quoting(path, node, None, cause, info)
    }

    /// The same for a `cause` that may quote data. `rule` then says it without.
    fn refuse_quoting(
        &self,
        path: &Path,
        node: NodeId,
        rule: Option<&str>,
        cause: String,
        info: ErrorInfo,
    ) -> Verdict {
        let module = self.schema.ancestry(node).last().map(|top| top.module);
        let mut tops = self.tree.root.branch().children().iter();
        if !tops.any(|top| {
            Some(self.schema[top.node].module) == module && is_explicit(self.schema, top)
        }) {
            return Ok(());
        }
        let Some(errors) = self.errors else {
            return Err(Violation { path: ErrorPath::new(self.schema, path), cause, info });
        };
        let rule = format!("{}{info}", rule.unwrap_or(&cause));
        errors.borrow_mut().push(BrokenConstraint { path: path.clone(), rule });
        Ok(())
    }

    /// An expression that cannot be evaluated at or below `instance` fails the Set.
    fn evaluated<T>(
        &self,
        instance: &Instance<'a>,
        result: Result<T, Failure>,
    ) -> Result<T, Violation> {
        if result.is_err()
            && let Some(errors) = self.errors
        {
            let rule = "a constraint cannot be evaluated".to_owned();
            errors.borrow_mut().push(BrokenConstraint { path: instance.path(), rule });
        }
        result.map_err(|cause| Violation {
            path: ErrorPath::new(self.schema, &instance.path()),
            cause,
            info: ErrorInfo::default(),
        })
    }
}
