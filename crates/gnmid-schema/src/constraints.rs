//! The constraints between nodes, as the YANG states them.

use arcstr::ArcStr;

use crate::{CaseId, ErrorInfo, Node, NodeId, XPath};

/// What must hold for a node, beyond its type.
#[derive(Debug, Default)]
pub struct Constraints {
    /// The conditions on it and on its choices and cases.
    pub when: Vec<When>,
    /// What each instance must satisfy.
    pub must: Vec<Must>,
    /// The fewest instances; 1 for a mandatory leaf.
    pub min: u32,
    /// The most instances of a list or leaf-list.
    pub max: Option<u32>,
    /// For a list, the sets of leaves whose values no two entries may share.
    pub unique: Vec<Vec<NodeId>>,
}

/// A `when` statement.
#[derive(Clone, Debug)]
pub struct When {
    /// The condition.
    pub condition: XPath,
    /// Whether it is evaluated at the node's parent, as one on a `uses`, augment or choice is.
    pub at_parent: bool,
    /// The condition that the YANG has, if it is one of OpenConfig's slips and was widened.
    pub as_written: Option<Box<XPath>>,
}

impl When {
    /// The condition for what nobody set: defaults, implied containers and mandatory nodes.
    pub fn condition_while_unset(&self) -> &XPath {
        self.as_written.as_deref().unwrap_or(&self.condition)
    }

    /// The node at which it is evaluated, as a condition on `node`.
    pub(crate) fn context(&self, node: &Node) -> NodeId {
        node.parent.filter(|_| self.at_parent).unwrap_or(node.id)
    }
}

/// A `must` statement.
#[derive(Debug)]
pub struct Must {
    /// The condition.
    pub condition: XPath,
    /// What the model says when it fails.
    pub error_info: ErrorInfo,
}

/// A choice's place in its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ChoiceId(pub(crate) u32);

/// A choice among cases.
#[derive(Debug)]
pub struct Choice {
    /// Its name.
    pub name: ArcStr,
    /// Whether one of its cases must have data.
    pub mandatory: bool,
    /// The case whose defaults are in use while none has data.
    pub default: Option<CaseId>,
    /// The conditions on it and on the cases and choices that hold it.
    pub when: Vec<When>,
    /// The case that holds it, if choices nest.
    pub outer: Option<CaseId>,
}
