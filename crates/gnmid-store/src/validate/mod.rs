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
mod tolerated;

use std::cell::{OnceCell, RefCell};
use std::collections::HashSet;

pub(crate) use full_pass::validate_with_libyang;
use gnmid_schema::{ErrorInfo, ErrorPath, NodeId, Path, Schema, Violation};
use readers::{Lookup, Task};
pub(crate) use tolerated::{Tolerated, misfit};

use crate::data::NO_CHILDREN;
use crate::index::Index;
use crate::normalize::is_explicit;
use crate::xpath::{self, AccessibleTree, Instance};
use crate::{Branch, BrokenConstraint, Transaction};

const UNEVALUATED: &str = "a constraint cannot be evaluated";

pub(crate) type ErrorList = RefCell<Vec<BrokenConstraint>>;

/// A configuration that has been checked.
pub(crate) struct Validated {
    /// It has the defaults that are in use.
    pub(crate) root: Branch,
    pub(crate) index: Index,
    /// The tolerated errors that it still has.
    pub(crate) tolerated: Tolerated,
}

/// Checks a transaction's draft, whose values are in `index`. With `errors`, a broken constraint is
/// noted there and the check goes on.
pub(crate) fn validate(
    transaction: &Transaction,
    index: &Index,
    errors: Option<&ErrorList>,
) -> Result<Validated, Violation> {
    let Transaction { base, draft, is_request, budget, .. } = transaction;
    let schema = base.schema();
    let before = base.index.as_ref().filter(|_| *is_request && schema.operation_nodes().is_some());
    let mut validator = Validator {
        schema,
        transaction,
        tree: AccessibleTree::new(schema, draft, index, budget.clone()),
        before: before.map(|index| AccessibleTree::new(schema, base.root(), index, budget.clone())),
        result: draft.clone(),
        tasks: Vec::new(),
        queued: HashSet::new(),
        looked_up: HashSet::new(),
        count_error: (!is_request).then(OnceCell::new),
        errors,
        still_broken: RefCell::default(),
    };
    let verdict = validator.check_all(base.index.is_some().then(|| base.root()));
    match (verdict, validator.count_error.and_then(OnceCell::into_inner)) {
        (Ok(index), None) => {
            let tolerated = validator.still_broken.into_inner();
            Ok(Validated { root: validator.result, index, tolerated })
        }
        (Err(only), None) | (Ok(_), Some(only)) => Err(only),
        (Err(other), Some(first)) => Err(Violation {
            cause: format!("{}{}; also {other}", first.cause, first.info),
            info: ErrorInfo::default(),
            ..first
        }),
    }
}

struct Validator<'a> {
    schema: &'a Schema,
    transaction: &'a Transaction,
    /// The draft, which is only read.
    tree: AccessibleTree<'a>,
    /// What the draft was made from, if a `must` may ask for the operation.
    before: Option<AccessibleTree<'a>>,
    /// The draft, as its defaults are corrected.
    result: Branch,
    tasks: Vec<Task>,
    /// Every task there has been. The draft does not change, so none needs doing twice.
    queued: HashSet<Task>,
    /// Every search for readers there has been, for the same reason.
    looked_up: HashSet<Lookup>,
    /// The first node with too few or too many instances. That often only follows from another
    /// error, so checking goes on. It is `None` for a request, whose sender may have no right to
    /// see the other error.
    count_error: Option<OnceCell<Violation>>,
    errors: Option<&'a ErrorList>,
    still_broken: RefCell<Tolerated>,
}

type Verdict<T = ()> = Result<T, Violation>;

impl<'a> Validator<'a> {
    /// `base` is the configuration that the draft was made from, if that is known to be valid.
    /// Returns the index of the result.
    fn check_all(&mut self, base: Option<&'a Branch>) -> Verdict<Index> {
        self.root(base)?;
        while let Some(task) = self.tasks.pop() {
            self.run(task)?;
        }
        // Only now is it known which defaults are in use.
        let mut index = self.tree.index.clone();
        for entry in index.update_unique(self.schema, base.unwrap_or(&NO_CHILDREN), &self.result) {
            self.check_unique(&index, &entry)?;
        }
        self.check_tolerated(&index)?;
        self.check_operations()?;
        Ok(index)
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
        let rule = format!("{}{info}", rule.unwrap_or(&cause));
        let error = BrokenConstraint { path: path.clone(), rule };
        if self.is_tolerated(&error) {
            self.still_broken.borrow_mut().insert(error);
            return Ok(());
        }
        let Some(errors) = self.errors else {
            return Err(Violation { path: ErrorPath::new(self.schema, path), cause, info });
        };
        errors.borrow_mut().push(error);
        Ok(())
    }

    /// Counts steps, and fails if the work has to stop.
    fn spend(&self, instance: &Instance<'a>, steps: usize) -> Verdict {
        self.evaluated(instance, self.tree.spend(steps))
    }

    /// An expression that cannot be evaluated at or below `instance` fails the Set.
    fn evaluated<T>(&self, instance: &Instance<'a>, result: xpath::Result<T>) -> Verdict<T> {
        if result.is_err()
            && let Some(errors) = self.errors
        {
            let rule = UNEVALUATED.to_owned();
            errors.borrow_mut().push(BrokenConstraint { path: instance.path(), rule });
        }
        result.map_err(|cause| Violation {
            path: ErrorPath::new(self.schema, &instance.path()),
            cause,
            info: ErrorInfo::default(),
        })
    }
}
