//! YANG's statement syntax, without its meaning.
//!
//! libyang cannot say which module a file holds without loading it, nor on which line a
//! compile error is. This parser answers both.

use std::ops::Range;

/// libyang's own limit on nested blocks.
const MAX_DEPTH: usize = 500;

/// `keyword argument;` or `keyword argument { children }`.
#[derive(Clone, Debug, Default)]
pub struct Statement {
    /// The keyword; an extension's has its prefix.
    pub keyword: String,
    /// The argument without quotes; empty if there is none.
    pub argument: String,
    /// The line of the keyword, from 1.
    pub line: usize,
    /// Its bytes in the file, from the keyword to the `;` or `}`.
    pub(super) span: Range<usize>,
    /// The bytes of its argument, quotes included.
    pub(super) argument_span: Range<usize>,
    /// The statements in its block.
    pub children: Vec<Statement>,
}

/// A line, and what is wrong on it.
pub(super) type ParseError = (usize, String);

impl Statement {
    /// The one statement that a file holds.
    pub(super) fn parse_file(text: &str) -> Result<Self, ParseError> {
        let mut scanner = Scanner { rest: text, offset: 0, line: 1 };
        scanner.skip_blank()?;
        let top = scanner.statement(0)?;
        scanner.skip_blank()?;
        match top.keyword.as_str() {
            "module" | "submodule" if scanner.rest.is_empty() => Ok(top),
            "module" | "submodule" => Err(scanner.error("text follows the module's closing '}'")),
            other => Err((top.line, format!("expected module or submodule, found {other:?}"))),
        }
    }

    /// The children with this keyword.
    pub fn all<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.keyword == keyword)
    }

    /// Itself and every statement below it.
    pub(super) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|next| pending.extend(&next.children)))
    }

    /// The argument of the first child with this keyword.
    pub fn argument_of<'a>(&'a self, keyword: &'a str) -> Option<&'a str> {
        Some(&self.all(keyword).next()?.argument)
    }
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    rest: &'a str,
    offset: usize,
    line: usize,
}

impl<'a> Scanner<'a> {
    fn statement(&mut self, depth: usize) -> Result<Statement, ParseError> {
        let line = self.line;
        let start = self.offset;
        let keyword = self.word().to_owned();
        if keyword.is_empty() || depth > MAX_DEPTH {
            return Err(self.error("expected a statement"));
        }
        self.skip_blank()?;
        let argument_start = self.offset;
        let mut statement =
            Statement { argument: self.argument()?, keyword, line, ..Statement::default() };
        statement.argument_span = argument_start..self.offset;
        let end_line = self.line;
        self.skip_blank()?;
        if self.eat(';') {
            return Ok(Statement { span: start..self.offset, ..statement });
        }
        if !self.eat('{') {
            let after = format!("{} {}", statement.keyword, statement.argument);
            let after = after.lines().next().unwrap_or_default().trim_ascii_end();
            return Err((end_line, format!("expected ';' or '{{' after {after:?}")));
        }
        loop {
            self.skip_blank()?;
            if self.eat('}') {
                return Ok(Statement { span: start..self.offset, ..statement });
            }
            if self.rest.is_empty() {
                let keyword = &statement.keyword;
                return Err((line, format!("the '{{' of this {keyword} is never closed")));
            }
            statement.children.push(self.statement(depth + 1)?);
        }
    }

    fn argument(&mut self) -> Result<String, ParseError> {
        if !self.rest.starts_with(['"', '\'']) {
            return Ok(self.word().to_owned());
        }
        let mut argument = String::new();
        loop {
            self.quoted(&mut argument)?;
            let after_quote = *self;
            self.skip_blank()?;
            if !self.eat('+') {
                *self = after_quote;
                return Ok(argument);
            }
            self.skip_blank()?;
        }
    }

    fn quoted(&mut self, out: &mut String) -> Result<(), ParseError> {
        let unclosed = self.error("a quoted string is never closed");
        if self.eat('\'') {
            out.push_str(self.take(self.rest.find('\'').ok_or(unclosed)?));
            self.eat('\'');
            return Ok(());
        }
        if !self.eat('"') {
            return Err(self.error("expected a quoted string after '+'"));
        }
        while let Some(special) = self.rest.find(['"', '\\']) {
            out.push_str(self.take(special));
            if self.eat('"') {
                return Ok(());
            }
            self.eat('\\');
            let escapes = [('n', '\n'), ('t', '\t'), ('"', '"'), ('\\', '\\')];
            out.push(escapes.iter().find(|(letter, _)| self.eat(*letter)).map_or('\\', |e| e.1));
        }
        Err(unclosed)
    }

    fn word(&mut self) -> &'a str {
        let is_end = |c: char| c.is_ascii_whitespace() || matches!(c, ';' | '{' | '}');
        let word = &self.rest[..self.rest.find(is_end).unwrap_or(self.rest.len())];
        let comment = word.find("/*").or_else(|| word.starts_with("//").then_some(0));
        self.take(comment.unwrap_or(word.len()))
    }

    fn skip_blank(&mut self) -> Result<(), ParseError> {
        loop {
            self.take(self.rest.len() - self.rest.trim_ascii_start().len());
            if self.rest.starts_with("//") {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let length =
                    comment.find("*/").ok_or_else(|| self.error("a comment is never closed"))?;
                self.take(length + "/**/".len());
            } else {
                return Ok(());
            }
        }
    }

    fn eat(&mut self, expected: char) -> bool {
        let found = self.rest.starts_with(expected);
        if found {
            self.take(expected.len_utf8());
        }
        found
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        self.offset += length;
        taken
    }

    fn error(&self, cause: &str) -> ParseError {
        (self.line, cause.to_owned())
    }
}
