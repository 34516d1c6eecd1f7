//! XPath's grammar.

use std::collections::HashMap;
use std::sync::Arc;

use arcstr::ArcStr;
use serde::de::DeserializeOwned;
use serde::de::value::{Error, StrDeserializer};

use super::lexer::{Token, spanned_tokens};
use super::{Axis, Expr, LocationStep, NodeTest, Operator, Start};
use crate::split_prefix;

/// libyang's own limit on nested expressions.
const MAX_DEPTH: usize = 500;

/// The binary operators, loosest first.
const PRECEDENCE: [&[(&str, Operator)]; 6] = [
    &[("or", Operator::Or)],
    &[("and", Operator::And)],
    &[("=", Operator::Equal), ("!=", Operator::NotEqual)],
    &[
        ("<", Operator::Less),
        ("<=", Operator::LessOrEqual),
        (">", Operator::Greater),
        (">=", Operator::GreaterOrEqual),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("div", Operator::Divide), ("mod", Operator::Modulo)],
];

impl Expr {
    /// `None` if `text` is not XPath.
    pub fn parse(text: &str) -> Option<Self> {
        let tokens: Vec<_> = spanned_tokens(text)?.into_iter().map(|(token, _)| token).collect();
        let mut parser = Parser { rest: &tokens, depth: 0 };
        parser.expression().filter(|_| parser.rest.is_empty())
    }
}

/// Parses each text once, however many nodes a grouping gives it to.
#[derive(Default)]
pub(crate) struct ParseCache(HashMap<ArcStr, Option<Arc<Expr>>>);

impl ParseCache {
    pub(crate) fn parse(&mut self, text: &ArcStr) -> Option<Arc<Expr>> {
        self.0.entry(text.clone()).or_insert_with(|| Expr::parse(text).map(Arc::new)).clone()
    }
}

struct Parser<'a> {
    rest: &'a [Token<'a>],
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expression(&mut self) -> Option<Expr> {
        self.depth += 1;
        let expr = if self.depth > MAX_DEPTH { None } else { self.binary(0) };
        self.depth -= 1;
        expr
    }

    fn binary(&mut self, level: usize) -> Option<Expr> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(&(_, operator)) = operators.iter().find(|(spelling, _)| self.eat(spelling)) {
            left = Expr::Binary(operator, Box::new((left, self.binary(level + 1)?)));
        }
        Some(left)
    }

    fn unary(&mut self) -> Option<Expr> {
        let mut signs = 0;
        while self.eat("-") {
            signs += 1;
        }
        let mut operand = self.path()?;
        while self.eat("|") {
            operand = Expr::Binary(Operator::Union, Box::new((operand, self.path()?)));
        }
        // Two signs still convert the operand to a number, and any further pair changes nothing.
        if signs > 0 {
            operand = Expr::Negative(Box::new(operand));
        }
        if signs > 0 && signs % 2 == 0 {
            operand = Expr::Negative(Box::new(operand));
        }
        Some(operand)
    }

    fn path(&mut self) -> Option<Expr> {
        let primary = match *self.rest {
            [Token::Literal(text), ..] => self.skip(1, Expr::Literal(text.to_owned())),
            [Token::Number(text), ..] => self.skip(1, Expr::Number(text.to_owned())),
            [Token::Symbol("("), ..] => {
                self.eat("(");
                self.expression().filter(|_| self.eat(")"))?
            }
            [Token::Name(name), Token::Symbol("("), ..] if node_type(name).is_none() => {
                let function = self.skip(2, named(name)?);
                Expr::Call(function, self.arguments()?)
            }
            [Token::Symbol("/"), Token::Name(_) | Token::Symbol("." | ".." | "@"), ..]
            | [Token::Symbol("//"), ..] => {
                return Some(Expr::Path(Start::Root, self.further_steps(Vec::new())?));
            }
            [Token::Symbol("/"), ..] => {
                return Some(self.skip(1, Expr::Path(Start::Root, Vec::new())));
            }
            _ => {
                let first = self.step()?;
                return Some(Expr::Path(Start::Context, self.further_steps(vec![first])?));
            }
        };
        let predicates = self.predicates()?;
        let steps = self.further_steps(Vec::new())?;
        if predicates.is_empty() && steps.is_empty() {
            return Some(primary);
        }
        Some(Expr::Path(Start::Nodes(Box::new(primary), predicates), steps))
    }

    fn arguments(&mut self) -> Option<Vec<Expr>> {
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() && !self.eat(",") {
                return None;
            }
            arguments.push(self.expression()?);
        }
        Some(arguments)
    }

    fn further_steps(&mut self, mut steps: Vec<LocationStep>) -> Option<Vec<LocationStep>> {
        loop {
            if self.eat("//") {
                let axis = Axis::DescendantOrSelf;
                steps.push(LocationStep { axis, test: NodeTest::Node, predicates: Vec::new() });
            } else if !self.eat("/") {
                return Some(steps);
            }
            steps.push(self.step()?);
        }
    }

    fn step(&mut self) -> Option<LocationStep> {
        let (axis, test) = match *self.rest {
            [Token::Symbol("."), ..] => self.skip(1, (Axis::Itself, NodeTest::Node)),
            [Token::Symbol(".."), ..] => self.skip(1, (Axis::Parent, NodeTest::Node)),
            [Token::Symbol("@"), ..] => (self.skip(1, Axis::Attribute), self.node_test()?),
            [Token::Name(name), Token::Symbol("::"), ..] => {
                (self.skip(2, named(name)?), self.node_test()?)
            }
            _ => (Axis::Child, self.node_test()?),
        };
        Some(LocationStep { axis, test, predicates: self.predicates()? })
    }

    fn node_test(&mut self) -> Option<NodeTest> {
        match *self.rest {
            [Token::Name(name), Token::Symbol("("), Token::Symbol(")"), ..] => {
                Some(self.skip(3, node_type(name)?))
            }
            [Token::Name(full), ..] => {
                let (prefix, name) = split_prefix(full);
                let name = (name != "*").then(|| name.to_owned());
                Some(self.skip(1, NodeTest::Name(prefix.map(str::to_owned), name)))
            }
            _ => None,
        }
    }

    fn predicates(&mut self) -> Option<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.expression().filter(|_| self.eat("]"))?);
        }
        Some(predicates)
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let is_next = matches!(self.rest.first(), Some(Token::Symbol(next) | Token::Name(next)) if *next == spelling);
        self.skip(usize::from(is_next), is_next)
    }

    fn skip<T>(&mut self, count: usize, result: T) -> T {
        self.rest = &self.rest[count..];
        result
    }
}

fn node_type(name: &str) -> Option<NodeTest> {
    match name {
        "node" => Some(NodeTest::Node),
        "text" => Some(NodeTest::Text),
        "comment" | "processing-instruction" => Some(NodeTest::Nothing),
        _ => None,
    }
}

/// The axis or function of this name.
fn named<T: DeserializeOwned>(name: &str) -> Option<T> {
    T::deserialize(StrDeserializer::<Error>::new(name)).ok()
}
