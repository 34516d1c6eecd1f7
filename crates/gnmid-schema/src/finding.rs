//! What is wrong with a set of modules, and what is done about it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;

/// One thing that is wrong with the YANG.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Whether it stops a load that is not lenient. Otherwise it is a warning.
    pub is_error: bool,
    /// The module that the file is, or is a part of.
    pub module: String,
    /// The file.
    pub file: PathBuf,
    /// The line, from 1.
    pub line: usize,
    /// The schema path of the node that it is about, if it is about one.
    pub path: Option<String>,
    /// What is wrong.
    pub cause: String,
    /// The file and line of the deviation that caused it, if one did.
    pub deviation: Option<(PathBuf, usize)>,
    /// What is done about it, if the modules are loaded.
    pub repair: Repair,
    /// At how many more nodes the same statement has the same fault.
    pub other_places: usize,
}

/// What is done about a [`Finding`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Repair {
    /// Something else is in force, which this says.
    Repaired(String),
    /// The data is served, and one constraint on it is not checked.
    ConstraintLeftOut,
    /// The statement is passed over, with all that is in it.
    StatementLeftOut,
    /// The deviation has no effect.
    DeviationLeftOut,
    /// Nothing of the file is served.
    ModuleLeftOut,
}

impl Repair {
    pub(crate) fn by(what: impl Into<String>) -> Self {
        Self::Repaired(what.into())
    }
}

impl Finding {
    pub(crate) fn into_warning(self) -> Self {
        Self { is_error: false, ..self }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: ", self.file.display(), self.line)?;
        if let Some(path) = &self.path {
            write!(f, "{path}: ")?;
        }
        f.write_str(&self.cause)?;
        if let Some((file, line)) = &self.deviation {
            write!(f, " (caused by the deviation at {}:{line})", file.display())?;
        }
        match self.other_places {
            0 => Ok(()),
            1 => write!(f, " (and at 1 other node)"),
            count => write!(f, " (and at {count} other nodes)"),
        }
    }
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Repaired(what) => what,
            Self::ConstraintLeftOut => "the constraint is not checked",
            Self::StatementLeftOut => "the statement is left out",
            Self::DeviationLeftOut => "the deviation is left out",
            Self::ModuleLeftOut => "the file is left out",
        })
    }
}

/// Collects findings in their order. A statement in a grouping is reported once for all its uses.
#[derive(Default)]
pub(crate) struct Findings {
    all: RefCell<Vec<Finding>>,
    /// The index of each file, line and cause.
    known: RefCell<HashMap<(PathBuf, usize, String), usize>>,
}

impl Findings {
    pub(crate) fn add(&self, finding: Finding) {
        let mut all = self.all.borrow_mut();
        let key = (finding.file.clone(), finding.line, finding.cause.clone());
        let index = *self.known.borrow_mut().entry(key).or_insert(all.len());
        match all.get_mut(index) {
            Some(first) => first.other_places += usize::from(first.path != finding.path),
            None => all.push(finding),
        }
    }

    pub(crate) fn into_vec(self) -> Vec<Finding> {
        self.all.into_inner()
    }
}
