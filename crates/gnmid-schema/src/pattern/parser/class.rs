//! What stands in square brackets.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::Parser;
use crate::pattern::{Cause, classes};

/// What an escape, or one item of a class, stands for.
pub(super) enum Member {
    Char(char),
    Class(ClassUnicode),
}

impl Parser<'_> {
    /// Reads on from a `[`.
    pub(super) fn class(&mut self) -> Result<ClassUnicode, Cause> {
        let is_negated = self.eat("^");
        let mut class = self.members()?;
        if is_negated {
            class.negate();
        }
        if self.eat("-[") {
            self.descend()?;
            class.difference(&self.class()?);
            self.depth -= 1;
        }
        if self.eat("]") { Ok(class) } else { Err(Cause::Missing(']')) }
    }

    /// There is at least one, so a `]` that comes first stands for itself.
    fn members(&mut self) -> Result<ClassUnicode, Cause> {
        let mut ranges = Vec::new();
        loop {
            let added = match self.member()? {
                Member::Char(first) => self.range_from(first)?,
                Member::Class(class) => class,
            };
            ranges.extend(added.iter());
            if self.is_after_members(self.rest) {
                return Ok(ClassUnicode::new(ranges));
            }
        }
    }

    fn is_after_members(&self, rest: &str) -> bool {
        let subtracts = self.reads_subtraction && rest.starts_with("-[");
        !self.is_quoting && (subtracts || rest.starts_with(']'))
    }

    /// `first`, or the range that it starts. A `-` that makes no range stands for itself.
    fn range_from(&mut self, first: char) -> Result<ClassUnicode, Cause> {
        let is_range = !self.is_quoting
            && !self.is_after_members(self.rest)
            && self.rest.strip_prefix('-').is_some_and(|rest| !self.is_after_members(rest));
        if !is_range {
            return self.range(first, first);
        }
        self.next();
        match self.member()? {
            Member::Char(last) => self.range(first, last),
            Member::Class(mut class) => {
                class.union(&self.range(first, first)?);
                class.union(&self.range('-', '-')?);
                Ok(class)
            }
        }
    }

    pub(super) fn range(&mut self, first: char, last: char) -> Result<ClassUnicode, Cause> {
        if last < first {
            return Err(Cause::ReversedRange);
        }
        let range = ClassUnicodeRange::new(first, last);
        let mut class = ClassUnicode::new([range]);
        if self.flags.ignores_case {
            // Folding visits each character of the range.
            self.spend_ranges(range.len() / 8)?;
            class.case_fold_simple();
        }
        Ok(class)
    }

    fn member(&mut self) -> Result<Member, Cause> {
        self.skip_quote_marks();
        let member = match self.next().ok_or(Cause::Missing(']'))? {
            c if self.is_quoting => Member::Char(c),
            '\\' => self.escape()?,
            '[' => self.posix_class()?.map_or(Member::Char('['), Member::Class),
            c => Member::Char(c),
        };
        self.skip_quote_marks();
        Ok(member)
    }

    /// Reads on from a `[`, if that starts a class such as `[:alpha:]` or `[:^alpha:]`.
    fn posix_class(&mut self) -> Result<Option<ClassUnicode>, Cause> {
        let Some(marked) = self.rest.strip_prefix(':') else { return Ok(None) };
        let named = marked.strip_prefix('^').unwrap_or(marked);
        let after = named.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        let Some(rest) = after.strip_prefix(":]") else { return Ok(None) };
        self.rest = rest;
        let name = &named[..named.len() - after.len()];
        let class = classes::posix(name).ok_or_else(|| Cause::UnknownClass(name.to_owned()))?;
        self.named(class, marked.starts_with('^')).map(Some)
    }
}
