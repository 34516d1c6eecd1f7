//! Chooses how a text is matched.

use std::sync::OnceLock;

use super::automaton::Automaton;
use super::syntax::{Alphabet, Expr};
use super::{PatternError, parser, positions};

/// Bounds the time and memory of a match that has no automaton.
const MAX_STEPS: usize = 1 << 25;

pub(super) struct Matcher {
    expr: Expr,
    /// Nearly all values are ASCII. For them a class such as `\w` is one state, not hundreds.
    for_ascii: OnceLock<Option<Box<Automaton>>>,
    for_unicode: OnceLock<Option<Box<Automaton>>>,
}

impl Matcher {
    pub(super) fn new(expression: &str) -> Result<Self, PatternError> {
        let expr = parser::parse(expression)?;
        Ok(Self { expr, for_ascii: OnceLock::new(), for_unicode: OnceLock::new() })
    }

    /// Whether all of `text` matches; `None` if finding out takes too many steps.
    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        let (automaton, alphabet) = if text.is_ascii() {
            (&self.for_ascii, Alphabet::Ascii)
        } else {
            (&self.for_unicode, Alphabet::Unicode)
        };
        match automaton.get_or_init(|| Automaton::new(&self.expr, alphabet).map(Box::new)) {
            Some(automaton) => automaton.matches(text),
            None => positions::matches(&self.expr, text, MAX_STEPS),
        }
    }
}
