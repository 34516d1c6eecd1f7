//! Reads XSD's regular expressions (XML Schema, part 2, appendix F).
//!
//! Many models were tested only with PCRE2. So what XSD forbids is read as PCRE2 reads it.

mod class;
mod escape;
mod group;

use regex_syntax::hir::ClassUnicode;

use super::syntax::Expr;
use super::{Cause, PatternError, classes};
use group::Flags;

/// How deep groups may nest, as in PCRE2. It bounds every recursion over the expression.
const MAX_DEPTH: usize = 250;
const MAX_BYTES: usize = 256 << 10;
/// How many ranges of characters all classes may have together. One `\w` has about 800.
const MAX_RANGES: usize = 1 << 20;

pub(super) fn parse(expression: &str) -> Result<Expr, PatternError> {
    if expression.len() > MAX_BYTES {
        return Err(PatternError { cause: Cause::TooLarge, position: 1 });
    }
    let parsed = Parser::new(expression).whole();
    if parsed.is_err() && expression.contains("-[") {
        // In `[+-[]`, the `-[` subtracts nothing.
        let parser = Parser { reads_subtraction: false, ..Parser::new(expression) };
        return parser.whole().or(parsed);
    }
    parsed
}

struct Parser<'a> {
    rest: &'a str,
    flags: Flags,
    reads_subtraction: bool,
    /// Whether this is between `\Q` and `\E`, where each character stands for itself.
    is_quoting: bool,
    depth: usize,
    ranges_left: usize,
}

impl<'a> Parser<'a> {
    fn new(expression: &'a str) -> Self {
        Self {
            rest: expression,
            flags: Flags::default(),
            reads_subtraction: true,
            is_quoting: false,
            depth: 0,
            ranges_left: MAX_RANGES,
        }
    }

    fn whole(mut self) -> Result<Expr, PatternError> {
        let expression = self.rest;
        let cause = match self.alternatives() {
            Ok(expr) if self.rest.is_empty() => return Ok(expr),
            Ok(_) => {
                self.next();
                Cause::UnopenedGroup
            }
            Err(cause) => cause,
        };
        let position = expression.chars().count() - self.rest.chars().count();
        Err(PatternError { cause, position })
    }

    fn alternatives(&mut self) -> Result<Expr, Cause> {
        let mut branches = Vec::new();
        loop {
            branches.push(self.branch()?);
            if !self.eat("|") {
                return Ok(join(branches, Expr::Alternatives));
            }
        }
    }

    fn branch(&mut self) -> Result<Expr, Cause> {
        let mut pieces = Vec::new();
        loop {
            self.skip_ignored()?;
            if self.rest.is_empty() || (!self.is_quoting && self.rest.starts_with(['|', ')'])) {
                return Ok(join(pieces, Expr::Sequence));
            }
            let atom = if !self.is_quoting && self.eat("(") { self.group() } else { self.atom() };
            pieces.push(self.quantified(atom?)?);
        }
    }

    /// Any atom but a group.
    fn atom(&mut self) -> Result<Expr, Cause> {
        if self.quantifier().is_some() {
            return Err(Cause::NothingToRepeat);
        }
        match self.next().ok_or(Cause::NothingToRepeat)? {
            c if self.is_quoting => self.literal(c),
            '[' => self.class().map(Expr::Class),
            '\\' => self.escaped_atom(),
            '.' if self.flags.dot_matches_all => Ok(Expr::Class(classes::all_but(&[]))),
            '.' => Ok(Expr::Class(classes::all_but(&['\n', '\r']))),
            c => self.literal(c),
        }
    }

    fn literal(&mut self, c: char) -> Result<Expr, Cause> {
        if self.flags.ignores_case {
            return self.range(c, c).map(Expr::Class);
        }
        Ok(Expr::Char(c))
    }

    fn quantified(&mut self, atom: Expr) -> Result<Expr, Cause> {
        self.skip_ignored()?;
        let Some((min, max)) = self.quantifier() else { return Ok(atom) };
        if max.is_some_and(|max| max < min) {
            return Err(Cause::ReversedRange);
        }
        // Laziness makes no difference to a match of the whole text. A possessive quantifier is
        // read as a plain one.
        if self.rest.starts_with(['?', '+']) {
            self.next();
        }
        Ok(Expr::Repeat { body: Box::new(atom), min, max })
    }

    /// The least and the most repeats. A `{` that starts no count is an ordinary character.
    fn quantifier(&mut self) -> Option<(u32, Option<u32>)> {
        if self.is_quoting {
            return None;
        }
        let mut chars = self.rest.chars();
        let (counts, rest) = match chars.next()? {
            '?' => ((0, Some(1)), chars.as_str()),
            '*' => ((0, None), chars.as_str()),
            '+' => ((1, None), chars.as_str()),
            '{' => {
                let (min, rest) = split_count(chars.as_str());
                let (max, rest) = rest.strip_prefix(',').map_or((min, rest), split_count);
                ((min?, max), rest.strip_prefix('}')?)
            }
            _ => return None,
        };
        self.rest = rest;
        Some(counts)
    }

    /// Passes over comments and the marks of quoting.
    fn skip_ignored(&mut self) -> Result<(), Cause> {
        loop {
            self.skip_quote_marks();
            let is_spaced = self.flags.ignores_spaces;
            if self.is_quoting {
                return Ok(());
            } else if self.eat("(?#") {
                self.until(')')?;
            } else if is_spaced && self.eat("#") {
                self.rest = self.rest.trim_start_matches(|c| c != '\n');
            } else if is_spaced && self.rest.starts_with(char::is_whitespace) {
                self.next();
            } else {
                return Ok(());
            }
        }
    }

    fn skip_quote_marks(&mut self) {
        loop {
            if self.eat(r"\E") {
                self.is_quoting = false;
            } else if !self.is_quoting && self.eat(r"\Q") {
                self.is_quoting = true;
            } else {
                return;
            }
        }
    }

    fn descend(&mut self) -> Result<(), Cause> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err(Cause::TooDeep) } else { Ok(()) }
    }

    fn spend_ranges(&mut self, count: usize) -> Result<(), Cause> {
        self.ranges_left = self.ranges_left.checked_sub(count).ok_or(Cause::TooLarge)?;
        Ok(())
    }

    /// A class that has a name, or its complement.
    fn named(&mut self, mut class: ClassUnicode, is_negated: bool) -> Result<ClassUnicode, Cause> {
        self.spend_ranges(class.ranges().len())?;
        if is_negated {
            class.negate();
        }
        Ok(class)
    }

    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(prefix) else { return false };
        self.rest = rest;
        true
    }

    /// Reads through the next `end`, and gives what stood before it.
    fn until(&mut self, end: char) -> Result<&'a str, Cause> {
        let (before, rest) = self.rest.split_once(end).ok_or(Cause::Missing(end))?;
        self.rest = rest;
        Ok(before)
    }
}

/// The only one of `parts`, or else all of them as one expression.
fn join(parts: Vec<Expr>, several: fn(Vec<Expr>) -> Expr) -> Expr {
    match <[Expr; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => several(parts),
    }
}

/// The number that `text` starts with, and the rest. No value is longer than the largest count.
fn split_count(text: &str) -> (Option<u32>, &str) {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &text[..text.len() - rest.len()];
    ((!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX)), rest)
}
