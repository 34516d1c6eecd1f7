//! What follows a backslash.

use regex_syntax::hir::ClassUnicode;

use super::Parser;
use super::class::Member;
use crate::pattern::syntax::Expr;
use crate::pattern::{Cause, classes};

/// PCRE2's escapes that cannot stand in a class, each with an expression that means the same.
const SHORTHANDS: [(&str, &str); 10] = [
    ("A", "(?<!(?s).)"),
    ("G", "(?<!(?s).)"),
    ("z", "(?!(?s).)"),
    ("Z", r"(?=\n?\z)"),
    ("b", r"(?<=\p{Xwd})(?!\p{Xwd})|(?<!\p{Xwd})(?=\p{Xwd})"),
    ("B", r"(?!\b)"),
    ("K", ""),
    ("N", r"[^\n]"),
    ("R", r"\r\n|\v"),
    ("X", r"\P{M}\p{M}*"),
];

impl Parser<'_> {
    /// Reads on from a `\` outside a class.
    pub(super) fn escaped_atom(&mut self) -> Result<Expr, Cause> {
        for (letter, meaning) in SHORTHANDS {
            if self.eat(letter) {
                let mut inner = Parser { ranges_left: self.ranges_left, ..Parser::new(meaning) };
                let expr = inner.alternatives()?;
                self.ranges_left = inner.ranges_left;
                return Ok(expr);
            }
        }
        // One digit would refer back to a group. More give a character in octal.
        let mut ahead = self.rest.chars();
        if let Some(digit @ '1'..='9') = ahead.next()
            && !ahead.next().is_some_and(|c| c.is_ascii_digit())
        {
            self.next();
            return Err(Cause::UnknownEscape(digit));
        }
        match self.escape()? {
            Member::Char(c) => self.literal(c),
            Member::Class(class) => Ok(Expr::Class(class)),
        }
    }

    /// Reads on from a `\` that gives a character or a class.
    pub(super) fn escape(&mut self) -> Result<Member, Cause> {
        if self.rest.starts_with(|c: char| c.is_digit(8)) {
            return self.code_point(8, 3).map(Member::Char);
        }
        let c = match self.next().ok_or(Cause::TrailingBackslash)? {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'a' => '\x07',
            'b' => '\x08',
            'e' => '\x1b',
            'f' => '\x0c',
            'x' if self.eat("{") => to_char(self.until('}')?, 16)?,
            'o' if self.eat("{") => to_char(self.until('}')?, 8)?,
            digit @ ('8' | '9') => digit,
            'x' => self.code_point(16, 2)?,
            'p' => return self.property(false).map(Member::Class),
            'P' => return self.property(true).map(Member::Class),
            letter if letter.is_ascii_alphanumeric() => {
                let class = classes::escape(letter).ok_or(Cause::UnknownEscape(letter))?;
                return self.named(class, false).map(Member::Class);
            }
            mark => mark,
        };
        Ok(Member::Char(c))
    }

    fn code_point(&mut self, radix: u32, max_digits: usize) -> Result<char, Cause> {
        let length = self.rest.chars().take(max_digits).take_while(|c| c.is_digit(radix)).count();
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        if digits.is_empty() { Ok('\0') } else { to_char(digits, radix) }
    }

    /// Reads `{Name}`, `{^Name}` or a single letter.
    fn property(&mut self, is_negated: bool) -> Result<ClassUnicode, Cause> {
        let is_braced = self.eat("{");
        let has_caret = is_braced && self.eat("^");
        let name = if is_braced {
            self.until('}')?.to_owned()
        } else {
            self.next().ok_or(Cause::Missing('{'))?.to_string()
        };
        let class = classes::property(&name).ok_or(Cause::UnknownClass(name))?;
        self.named(class, is_negated != has_caret)
    }
}

fn to_char(digits: &str, radix: u32) -> Result<char, Cause> {
    u32::from_str_radix(digits, radix).ok().and_then(char::from_u32).ok_or(Cause::NoSuchCharacter)
}
