//! XPath 1.0 as YANG uses it: the syntax tree, and what an expression can read.

mod comparisons;
mod equalities;
mod lexer;
mod parser;
pub(crate) mod reach;

use std::sync::Arc;

use arcstr::ArcStr;
pub(crate) use comparisons::{Comparison, literal_comparisons};
pub use equalities::{Equality, Requirements};
pub(crate) use parser::ParseCache;
use serde::Deserialize;

use crate::{ModuleId, Node, NodeId, Schema};

/// An expression as it stands on one node.
#[derive(Clone, Debug)]
pub struct XPath {
    /// The text in the YANG.
    pub text: ArcStr,
    /// Its syntax tree.
    pub expr: Arc<Expr>,
    /// The module of each prefix. The empty prefix has the module that holds the text.
    pub prefixes: Arc<[(ArcStr, ModuleId)]>,
    /// The module of names without a prefix.
    pub module: ModuleId,
}

/// An expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A string.
    Literal(String),
    /// A number, as written.
    Number(String),
    /// Unary minus.
    Negative(Box<Expr>),
    /// Two operands, left and right.
    Binary(Operator, Box<(Expr, Expr)>),
    /// A function and its arguments.
    Call(Function, Vec<Expr>),
    /// Steps from somewhere.
    Path(Start, Vec<LocationStep>),
}

/// Where a path starts.
#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    /// At the root.
    Root,
    /// At the context node.
    Context,
    /// At the nodes of an expression, such as `current()`, that meet some predicates.
    Nodes(Box<Expr>, Vec<Expr>),
}

/// One step of a path.
#[derive(Clone, Debug, PartialEq)]
pub struct LocationStep {
    /// The direction.
    pub axis: Axis,
    /// Which nodes in that direction.
    pub test: NodeTest,
    /// What they must meet, in order.
    pub predicates: Vec<Expr>,
}

/// Which nodes a step takes.
#[derive(Clone, Debug, PartialEq)]
pub enum NodeTest {
    /// `prefix:name`. A missing name is `*`.
    Name(Option<String>, Option<String>),
    /// `node()`.
    Node,
    /// `text()`.
    Text,
    /// A kind of node that YANG data lacks, such as `comment()`.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs, reason = "the names are XPath's own")]
pub enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Parent,
    Preceding,
    PrecedingSibling,
    #[serde(rename = "self")]
    Itself,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are XPath's own")]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Union,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs, reason = "the names are XPath's and YANG's own")]
pub enum Function {
    BitIsSet,
    Boolean,
    Ceiling,
    Concat,
    Contains,
    Count,
    Current,
    Deref,
    DerivedFrom,
    DerivedFromOrSelf,
    EnumValue,
    False,
    Floor,
    Lang,
    Last,
    LocalName,
    Name,
    NamespaceUri,
    NormalizeSpace,
    Not,
    Number,
    Position,
    ReMatch,
    Round,
    StartsWith,
    String,
    StringLength,
    Substring,
    SubstringAfter,
    SubstringBefore,
    Sum,
    Translate,
    True,
}

impl XPath {
    /// The module that a prefix stands for.
    pub fn module_of(&self, prefix: &str) -> Option<ModuleId> {
        self.prefixes.iter().find(|(known, _)| known == prefix).map(|&(_, module)| module)
    }

    /// Whether a test, which is not `text()`, takes `node`.
    pub fn takes(&self, test: &NodeTest, node: &Node) -> bool {
        match test {
            NodeTest::Node => true,
            NodeTest::Text | NodeTest::Nothing => false,
            NodeTest::Name(..) if node.parent.is_none() => false,
            NodeTest::Name(None, None) => true,
            NodeTest::Name(prefix, name) => {
                name.as_ref().is_none_or(|name| node.name == name.as_str())
                    && prefix.as_ref().map_or(Some(self.module), |prefix| self.module_of(prefix))
                        == Some(node.module)
            }
        }
    }

    /// The child of `parent` that a test takes by its name.
    pub fn child<'a>(
        &self,
        schema: &'a Schema,
        parent: NodeId,
        test: &NodeTest,
    ) -> Option<&'a Node> {
        let NodeTest::Name(_, Some(name)) = test else { return None };
        schema.children_named(parent, name).find(|child| self.takes(test, child))
    }

    /// The text on one line, for messages.
    pub fn one_line(&self) -> String {
        self.text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

impl Start {
    /// Whether it is `current()`, without predicates.
    pub fn is_current(&self) -> bool {
        let Self::Nodes(nodes, predicates) = self else { return false };
        matches!(**nodes, Expr::Call(Function::Current, _)) && predicates.is_empty()
    }
}

impl Expr {
    /// Whether, as a predicate, it may pick nodes by their position.
    pub fn is_positional(&self) -> bool {
        use Function::{Ceiling, Count, EnumValue, Floor, Number, Round, StringLength, Sum};
        use Operator::{Add, Divide, Modulo, Multiply, Subtract};
        match self {
            Self::Number(_) | Self::Negative(_) => true,
            Self::Binary(Add | Subtract | Multiply | Divide | Modulo, _) => true,
            Self::Call(
                Ceiling | Count | EnumValue | Floor | Number | Round | StringLength | Sum,
                _,
            ) => true,
            _ => self.calls_position(),
        }
    }

    fn calls_position(&self) -> bool {
        match self {
            Self::Call(Function::Last | Function::Position, _) => true,
            Self::Call(_, arguments) => arguments.iter().any(Self::calls_position),
            Self::Binary(_, both) => both.0.calls_position() || both.1.calls_position(),
            Self::Negative(operand) => operand.calls_position(),
            Self::Literal(_) | Self::Number(_) | Self::Path(..) => false,
        }
    }

    /// Whether it calls `current()` anywhere.
    pub fn calls_current(&self) -> bool {
        matches!(self, Self::Call(Function::Current, _))
            || self.operands().into_iter().chain(self.predicates()).any(Self::calls_current)
    }

    /// The expressions in it that are evaluated at its own context node.
    pub fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Negative(operand) | Self::Path(Start::Nodes(operand, _), _) => vec![operand],
            Self::Binary(_, both) => vec![&both.0, &both.1],
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Literal(_) | Self::Number(_) | Self::Path(..) => Vec::new(),
        }
    }

    /// The predicates of a path, which are evaluated at other nodes.
    pub fn predicates(&self) -> Vec<&Self> {
        let Self::Path(start, steps) = self else { return Vec::new() };
        let of_start = if let Start::Nodes(_, predicates) = start { &predicates[..] } else { &[] };
        of_start.iter().chain(steps.iter().flat_map(|step| &step.predicates)).collect()
    }

    /// Whether its result may differ from one context node to another.
    pub fn uses_context(&self) -> bool {
        match self {
            Self::Literal(_) | Self::Number(_) | Self::Path(Start::Root, _) => false,
            Self::Call(Function::Current | Function::True | Function::False, _) => false,
            Self::Path(Start::Context, _) => true,
            Self::Path(Start::Nodes(operand, _), _) | Self::Negative(operand) => {
                operand.uses_context()
            }
            Self::Binary(_, both) => both.0.uses_context() || both.1.uses_context(),
            // Without arguments, a function reads the context instead.
            Self::Call(_, arguments) => {
                arguments.is_empty() || arguments.iter().any(Self::uses_context)
            }
        }
    }
}
