//! XPath's four types.

use std::borrow::Cow;

use super::node_set::NodeSet;
use super::number::Number;

/// The result of an expression.
#[derive(Clone)]
pub(super) enum Object<'a> {
    Nodes(NodeSet<'a>),
    Text(Cow<'a, str>),
    Number(Number),
    Boolean(bool),
}

impl Object<'_> {
    pub(super) fn is_true(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Text(text) => !text.is_empty(),
            Self::Number(number) => number.float != 0.0 && !number.float.is_nan(),
            Self::Boolean(flag) => *flag,
        }
    }
}
