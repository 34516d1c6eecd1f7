//! XSD regular expressions, for the `pattern` restriction and for `re-match()`.
//!
//! `parser` reads an expression into the tree of `syntax`. `matcher` runs that as an `automaton`,
//! or by `positions` where an automaton would be too large or cannot express it.

mod automaton;
mod blocks;
mod cache;
mod classes;
mod matcher;
mod parser;
mod positions;
mod syntax;

use std::fmt;
use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;
use regex_syntax::hir::Hir;

use crate::{ErrorInfo, Schema};
use matcher::Matcher;
use syntax::Alphabet;

/// A `pattern` restriction. Clones share one matcher, which is built on first use.
#[derive(Clone)]
pub struct Pattern {
    /// The XSD regular expression.
    pub expression: ArcStr,
    /// Whether a match is what is refused.
    pub inverted: bool,
    /// What the model says to a refused value.
    pub error_info: ErrorInfo,
    matcher: Arc<OnceLock<Option<Box<Matcher>>>>,
}

impl Pattern {
    /// Checks the syntax of `expression`.
    pub fn new(
        expression: ArcStr,
        inverted: bool,
        error_info: ErrorInfo,
    ) -> Result<Self, PatternError> {
        parser::parse(&expression)?;
        Ok(Self { expression, inverted, error_info, matcher: Arc::default() })
    }

    /// Whether `text` satisfies the restriction. A text that would take too long to judge does
    /// not, whether or not the pattern is inverted.
    pub fn allows(&self, text: &str) -> bool {
        let build = || Matcher::new(&self.expression).ok().map(Box::new);
        let Some(matcher) = self.matcher.get_or_init(build) else { return false };
        matcher.matches(text) == Some(!self.inverted)
    }

    /// The expression's structure, for making texts that may match. Lookarounds are left out.
    pub fn structure(&self) -> Option<Hir> {
        Some(parser::parse(&self.expression).ok()?.to_hir(Alphabet::Unicode))
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("expression", &self.expression)
            .field("inverted", &self.inverted)
            .field("error_info", &self.error_info)
            .finish()
    }
}

impl Schema {
    /// Whether all of `text` matches an XSD regular expression. `None` if that is not one, or if
    /// the answer would take too long.
    pub fn matches_pattern(&self, text: &str, expression: &str) -> Option<bool> {
        cache::matcher(expression).ok()?.matches(text)
    }
}

/// Why a text is not a regular expression.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}, at character {position}")]
pub struct PatternError {
    cause: Cause,
    /// How many characters had been read.
    position: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum Cause {
    #[error("a `{0}` is missing")]
    Missing(char),
    #[error("a `)` closes no group")]
    UnopenedGroup,
    #[error("a quantifier has nothing to repeat")]
    NothingToRepeat,
    #[error("a range ends before it starts")]
    ReversedRange,
    #[error("a `\\` escapes nothing")]
    TrailingBackslash,
    #[error("`\\{0}` is not a known escape")]
    UnknownEscape(char),
    #[error("an escape gives the number of no character")]
    NoSuchCharacter,
    #[error("`{0}` is not a known category, block or class")]
    UnknownClass(String),
    #[error("this kind of `(?` group is not supported")]
    UnsupportedGroup,
    #[error("the expression is nested too deeply")]
    TooDeep,
    #[error("the expression is too large")]
    TooLarge,
}
