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
use crate::xpath::{self, AccessibleTree, Instance};
use crate::{Branch, BrokenConstraint, Transaction};

pub(crate) type ErrorList = RefCell<Vec<BrokenConstraint>>;

/// Checks a transaction's draft, whose index is `index`, and returns it with the defaults in use.
/// With `errors`, a broken constraint is noted there and the check goes on.
pub(crate) fn validate(
    Transaction { base, draft, is_request }: &Transaction,
    index: &Index,
    errors: Option<&ErrorList>,
) -> Result<Branch, Violation> {
    let schema = base.schema();
    let before = base.index.as_ref().filter(|_| *is_request && schema.operation_nodes().is_some());
    let mut validator = Validator {
        schema,
        tree: AccessibleTree::new(schema, draft, index),
        before: before.map(|index| AccessibleTree::new(schema, base.root(), index)),
        result: draft.clone(),
        tasks: Vec::new(),
        queued: HashSet::new(),
        count_error: (!is_request).then(OnceCell::new),
        errors,
    };
    let verdict = validator.check_all(base.index.is_some().then(|| base.root()));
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

struct Validator<'a> {
    schema: &'a Schema,
    /// The draft, which is only read.
    tree: AccessibleTree<'a>,
    /// What the draft was made from, if a `must` may ask for the operation.
    before: Option<AccessibleTree<'a>>,
    /// The draft, as its defaults are corrected.
    result: Branch,
    tasks: Vec<Task>,
    /// Every task there has been. The draft does not change, so none needs doing twice.
    queued: HashSet<Task>,
    /// The first node with too few or too many instances. That often only follows from another
    /// error, so checking goes on. It is `None` for a request, whose sender may have no right to
    /// see the other error.
    count_error: Option<OnceCell<Violation>>,
    errors: Option<&'a ErrorList>,
}

type Verdict<T = ()> = Result<T, Violation>;

impl<'a> Validator<'a> {
    /// `base` is the configuration that the draft was made from, if that is known to be valid.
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
    fn evaluated<T>(&self, instance: &Instance<'a>, result: xpath::Result<T>) -> Verdict<T> {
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
